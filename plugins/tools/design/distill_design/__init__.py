"""Which protocol reaches a target infidelity, and at what rate."""

from distill_core import Factories, hookimpl
from distill_design.command import design_command
from distill_design.results import Candidate, Design, Limit
from distill_design.search import design

__all__ = ["Candidate", "Design", "Limit", "design"]


@hookimpl
def distill_commands() -> Factories:
    return {"design": design_command}
