"""The ways to read columns that look like parts of one series. A table asks which, and the reader takes the answer."""

LAYOUTS = ("along-rows", "down-columns", "separate")
