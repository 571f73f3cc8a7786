"""The public functions, by errand. `portcore/__init__.py` loads each on first use."""
