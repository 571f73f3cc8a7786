"""The sidebar: data, models and settings."""
