"""Runs over every combination of some options."""
