"""Work that outlives a rerun."""
