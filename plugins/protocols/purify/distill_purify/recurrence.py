"""Recurrence on whole copies of a two-colourable state (Murao et al.; Dür, Aschauer, Briegel)."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Collection, Sequence
from functools import reduce

from distill_core import (
    Code,
    Experiment,
    InputError,
    Interval,
    Noise,
    Outcome,
    Plan,
    Planner,
    Protocol,
    Qubits,
    State,
)
from distill_core.sampling import Estimate
from distill_purify.devices import Devices
from distill_purify.levels import MAX_LEVELS
from distill_purify.pairs import MIN_YIELD
from distill_purify.paulis import (
    Floats,
    arrival_probability,
    channel_of,
    clifford,
    in_turn,
    on_arrival,
)
from distill_purify.stabilizer_basis import StabilizerBasis

MAX_PARTIES = 14
MAX_NOISY_PARTIES = 10  # with gate noise, which needs a table of two copies
_STEPS = 2  # a CNOT and a measurement


class _Transmission:
    """How raw copies reach the parties. One that loses a qubit is dropped, and sent again.

    Attributes:
        arrival: The chance that a copy arrives whole.
        exchange: The seconds in which every party hears from every other, through the hub.
        lag: The seconds from sending a copy until all know that it is there.
        channels: For each of the first step's two copies, what each party's qubit has suffered.
    """

    def __init__(self, experiment: Experiment, gates: Sequence[str], devices: Devices) -> None:
        routes = [
            reduce(Noise.then, [hop.noise for hop in route], Noise()) for route in experiment.routes
        ]
        self.arrival = math.prod(map(arrival_probability, routes))
        if self.arrival == 0:
            raise InputError("no copy ever arrives whole")
        delays = [devices.delay(route.km) for route in routes]
        self.exchange = sum(sorted(delays)[-2:])
        self.lag = max(delays) + (self.exchange if self.arrival < 1 else 0)
        source = experiment.source_noise or Noise()
        self.channels: tuple[list[Floats], list[Floats]] = [], []
        for party, (route, delay) in enumerate(zip(routes, delays, strict=True)):
            raw = on_arrival(source.for_party(party))
            if gates and (rotation := clifford(gates[party])) is not None:
                raw = rotation @ raw
            for copy, rates in zip(self.channels, route.rates(2)[0].tolist(), strict=True):
                copy.append(in_turn(raw, channel_of(rates), devices.decay(self.lag - delay)))


def _css_form(experiment: Experiment) -> tuple[State, list[str]]:
    """The state as a CSS state, with the local gates that make it one."""
    if experiment.state.is_css:
        return experiment.state, []
    # A comparison is a projection onto the code ZZ, which distils just these states.
    try:
        pairing = Planner().pairing(dataclasses.replace(experiment, code=Code.from_paulis("ZZ")))
    except InputError:
        pairing = None
    if pairing is None or not pairing.encoded.is_css:
        raise InputError(
            f"recurrence needs a CSS or two-colourable state, and {experiment.state.name} is "
            "neither; --protocol purify takes any state"
        )
    return pairing.encoded, pairing.gates


class Recurrence(Protocol):
    """Two copies of a CSS or two-colourable state are compared, and one is kept if they agree.

    Args:
        steps: X and Z joined by /, such as X/Z/X: which generators each step compares.
    """

    takes = frozenset({"source_noise", "gate_noise", "timing", "qubit_rates"})

    def __init__(self, steps: str) -> None:
        self._steps = [step.strip().upper() for step in steps.split("/")]
        for step in self._steps:
            if step not in ("X", "Z"):
                raise InputError(f"a step is X or Z, not {step[:40]!r}; join them as in X/Z")
        if len(self._steps) > MAX_LEVELS:
            raise InputError(f"the steps are past the limit of {MAX_LEVELS}")

    def figures(self, experiment: Experiment) -> Outcome:
        devices, parties = Devices.of(experiment), experiment.state.parties
        if parties > (MAX_NOISY_PARTIES if devices.gate or devices.measure else MAX_PARTIES):
            raise InputError(
                f"recurrence on {parties:,} parties is past the limit of {MAX_PARTIES}, or "
                f"{MAX_NOISY_PARTIES} with gate noise; --protocol purify takes any number"
            )
        state, gates = _css_form(experiment)
        transmission = _Transmission(experiment, gates, devices)
        outcome = self._run(StabilizerBasis(state), transmission, devices)
        copies, remote = 1 << len(self._steps), sum(map(bool, experiment.routes))
        # A party holds each qubit that arrives until it knows that the others have theirs.
        early = math.ceil(transmission.lag / devices.period - 1e-9) if devices.timing else 0
        held = len(self._steps) + 1 + (early if transmission.arrival < 1 else 0)
        notes = devices.notes(outcome.latency or 0.0)
        if gates:
            notes.append(
                "Local gates turn the state into a CSS state, whose X and Z generators are "
                f"compared: {' '.join(gates)}."
            )
        if any(hop.corrects for route in experiment.routes for hop in route[:-1]):
            notes.append("The copies travel with no code, so relays pass them on uncorrected.")
        return dataclasses.replace(
            outcome,
            state=state,
            costs={
                "raw_copies": copies,
                "qubits_sent": copies * remote,
                "classical_bits": 2 * (copies - 1) * remote,
            },
            qubits=Qubits(party=held, hub=parties),
            local_gates=gates,
            notes=notes,
        )

    def _run(
        self, basis: StabilizerBasis, transmission: _Transmission, devices: Devices
    ) -> Outcome:
        def aged(table: Floats, seconds: float) -> Floats:
            return basis.after_noise(table, [devices.decay(seconds)] * basis.parties)

        table, later = (basis.after_noise(basis.perfect(), each) for each in transmission.channels)
        acceptance, seconds, lag = 1.0, devices.period / transmission.arrival, transmission.lag
        finish = _STEPS * devices.cycle + transmission.exchange
        for kind in self._steps:
            table = basis.compared(aged(table, seconds), later, kind, devices)
            chance = min(1.0, float(table.sum()))
            if (acceptance := acceptance * chance) * transmission.arrival < MIN_YIELD:
                raise InputError(f"no copy is ever kept: the yield is below {MIN_YIELD:g}")
            table = later = aged(table / table.sum(), finish)
            seconds, lag = (2 * seconds + lag + finish) / chance, 0.0
        yield_ = transmission.arrival * acceptance / 2 ** len(self._steps)
        return _outcome(
            basis.flips(table).items(), yield_, acceptance, seconds if devices.timing else None
        )

    @classmethod
    def outcome(cls, plan: Plan, estimates: Sequence[Estimate]) -> Outcome:
        """Reads the plans that version 0.1 stored."""
        return _outcome(**plan.data)


def _outcome(
    flips: Collection[tuple[int, float]], yield_: float, acceptance: float, seconds: float | None
) -> Outcome:
    return Outcome(
        Interval.exact(min(1.0, math.fsum(chance for _, chance in flips))),
        Interval.exact(yield_),
        acceptance=Interval.exact(acceptance),
        flips={pattern: Interval.exact(chance) for pattern, chance in flips},
        states_per_second=Interval.exact(1 / seconds) if seconds else None,
        latency=seconds,
    )
