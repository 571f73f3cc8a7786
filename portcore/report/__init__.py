"""Results as people read them and take them away: words, tables, files and code."""
