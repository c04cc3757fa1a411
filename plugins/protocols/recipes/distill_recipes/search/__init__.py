"""The search for the best recipes. `finding.py` is its way in."""
