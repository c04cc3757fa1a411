"""Runs, sweeps and break-even points: planning, sampling, storing and reporting."""
