"""The few small parts with which the core runs alone."""
