"""One optimiser and one refit loop, which know no law by name."""
