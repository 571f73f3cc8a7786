"""The evidence against a model, what is to blame, what that costs, and the remedy."""
