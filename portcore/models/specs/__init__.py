"""What a model is: its text, its parts, and the models offered by default."""
