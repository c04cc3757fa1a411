"""The errors of one run's copies, as the noise on the raw copies of another."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from distill_core.algebra import gf2
from distill_core.errors import InputError
from distill_core.model.noise import Noise
from distill_core.model.state import State


class SourceNoise(Noise):
    """A Pauli channel for each party of one state. Its own `paulis` are their mean."""

    state: State
    channels: Sequence[Noise]

    def __init__(
        self, state: State, channels: Sequence[Noise], name: str, notes: tuple[str, ...]
    ) -> None:
        mean = np.mean([channel.paulis[0] for channel in channels], axis=0)
        super().__init__(mean, name=name, notes=notes)
        object.__setattr__(self, "state", state)
        object.__setattr__(self, "channels", channels)

    def for_party(self, party: int) -> Noise:
        return self.channels[party]

    def _require_state(self, state: State) -> None:
        # Signs do not matter to the errors.
        if state.parties == self.state.parties and (
            (state.is_ghz and self.state.is_ghz)
            or not gf2.independent_rows(state.generators, modulo=self.state.generators)
        ):
            return
        raise InputError(
            f"the source noise is a result for {self.state.name}, and the state is {state.name}"
        )
