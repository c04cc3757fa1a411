"""Counts and points in an SQLite file, which runs resume from and results are read from."""
