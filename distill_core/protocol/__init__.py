"""The stages of the protocol, their circuit, and whether a code distils a state."""

from distill_core.protocol.draft import Draft
from distill_core.protocol.stages import (
    Distribute,
    MeasureSyndrome,
    Prepare,
    Project,
    Recover,
    Stage,
    Unencode,
    Verify,
    build,
)

__all__ = [
    "Distribute",
    "Draft",
    "MeasureSyndrome",
    "Prepare",
    "Project",
    "Recover",
    "Stage",
    "Unencode",
    "Verify",
    "build",
]
