"""Runs decoders, which are not trusted."""
