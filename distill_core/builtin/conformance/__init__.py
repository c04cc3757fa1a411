"""The checks of `distill_core.testing`."""
