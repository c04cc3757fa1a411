"""Runs a user's own stages in place of the standard ones."""
