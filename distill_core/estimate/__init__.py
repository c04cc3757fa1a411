"""Logical channels (exact, direct, stratified), fidelity and intervals."""
