"""The tests of the papers that Portcore implements, under their authors' names."""
