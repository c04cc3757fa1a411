"""Results as words, tables and rows, and the progress bar."""
