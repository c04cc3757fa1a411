"""Decoding the faults of a circuit. Imported only when such a problem is compiled."""

from distill_bposd.circuits.correlated import CorrelatedMinSum
from distill_bposd.circuits.flags import WithFlags
from distill_bposd.circuits.settings import CircuitSettings

__all__ = ["CircuitSettings", "CorrelatedMinSum", "WithFlags"]
