"""Model specs, and the families that fit, simulate and differentiate them."""
