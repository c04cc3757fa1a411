"""The errors of a result's copies: as tables, a density matrix, a circuit or source noise."""
