"""What every page stands in: navigation, controls bound to the URL, and safe text."""
