"""What the pages are made of: inputs, work and results put together."""
