"""Conformance checks for plugin authors. Each takes a spec or an object.

A check that fails raises an AssertionError that says what to fix.
"""

from distill_core.builtin.conformance.decoders import check_decoder
from distill_core.builtin.conformance.formats import check_format
from distill_core.builtin.conformance.parts import (
    check_code,
    check_noise,
    check_state,
    check_topology,
)
from distill_core.builtin.conformance.runs import check_method, check_protocol

__all__ = [
    "check_code",
    "check_decoder",
    "check_format",
    "check_method",
    "check_noise",
    "check_protocol",
    "check_state",
    "check_topology",
]
