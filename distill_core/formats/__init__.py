"""Readers of codes and states from files, as people have them."""
