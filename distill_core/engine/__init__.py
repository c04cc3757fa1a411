"""Takes an experiment to a result: plan, jobs, tallies, figures. Start with `session.py`."""
