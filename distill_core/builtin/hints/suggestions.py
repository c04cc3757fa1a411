"""What to try when a code does not distil a state."""

from contextlib import suppress

from distill_core.builtin.hints.installing import how_to_install
from distill_core.errors import InputError, PluginError
from distill_core.model.code import Code
from distill_core.model.state import State
from distill_core.protocol.pairing import pair, why_not
from distill_core.registry.discovery import installed
from distill_core.registry.resolve import get_code

_SUGGESTIONS = 2


def codes_that_distil(state: State) -> list[str]:
    """Installed codes that need no options. The small ones come first: others are slow to build."""
    codes = [part for part in installed().parts if part.kind == "code"]
    found: list[str] = []
    for part in sorted(codes, key=lambda each: each.package != "distill-small-codes"):
        with suppress(InputError, PluginError):
            if len(found) < _SUGGESTIONS and pair(get_code(part.name), state) is not None:
                found.append(part.name)
    return found


def advice(alternatives: list[str]) -> str:
    """A sentence that names other codes."""
    if alternatives:
        return f"Installed codes that do: {', '.join(alternatives)}."
    fact = "The five-qubit and Steane codes of distill-small-codes distil every state."
    return f"{fact} {how_to_install('distill-small-codes')}"


def refusal_of_pair(code: Code, state: State) -> str:
    """Why a pair cannot run, and what would."""
    return f"{why_not(code, state)}.\n{advice(codes_that_distil(state))}"
