"""Recurrence on whole copies of a two-colourable state (Murao et al.; Dür, Aschauer, Briegel)."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Sequence
from typing import NotRequired, TypedDict, cast

import numpy as np

from distill_core import (
    HUB,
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
from distill_machine import Effect, Machine, Operation, Process, Untouched, decays, error_table
from distill_purify.clocked import Made, TimedEnding, TooLargeError, require_room
from distill_purify.devices import Devices
from distill_purify.figures import spanning_values
from distill_purify.levels import MAX_LEVELS
from distill_purify.network import can_send_copies
from distill_purify.pairs import MIN_YIELD
from distill_purify.paulis import Floats, clifford, on_arrival
from distill_purify.raw_copies import CopiesFromPairs, RawCopies, SentCopies
from distill_purify.real_waits import MEAN_WAITS, METHOD, ClockData, on_the_clock, without_the_clock
from distill_purify.rival import TAKES, figures_of
from distill_purify.stabilizer_basis import StabilizerBasis
from distill_purify.waits import HIGH, LOW, VALUE, slowest_quantile

MAX_PARTIES = 14
MAX_NOISY_PARTIES = 10  # with gate noise, which needs a table of two copies
_MAX_CLOCKED_PARTIES = 7  # with decay: the work of a step grows eightfold with each


class _Case(TypedDict):
    """The figures by the closed forms, for one choice of the waits."""

    flips: list[tuple[int, float]]
    yield_: float
    acceptance: float
    seconds: float | None
    quantiles: NotRequired[list[float]]


class _Data(_Case):
    """The data of a plan. Its `ends` are the cases of short waits and of long ones."""

    ends: NotRequired[list[_Case]]
    clock: NotRequired[ClockData]
    method: NotRequired[str]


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

    takes = TAKES

    def __init__(self, steps: str) -> None:
        self._steps = [step.strip().upper() for step in steps.split("/")]
        for step in self._steps:
            if step not in ("X", "Z"):
                raise InputError(f"a step is X or Z, not {step[:40]!r}; join them as in X/Z")
        if len(self._steps) > MAX_LEVELS:
            raise InputError(f"the steps are past the limit of {MAX_LEVELS}")

    def figures(self, experiment: Experiment) -> Outcome | None:
        return figures_of(self, experiment)

    def plan(self, experiment: Experiment, planner: Planner) -> Plan:
        return _Steps(self._steps, experiment).plan(planner)

    def recipe(self, experiment: Experiment) -> str:
        from distill_purify.as_recipe import recurrence_recipe

        return recurrence_recipe(self._steps, experiment, *_css_form(experiment))

    @classmethod
    def outcome(cls, plan: Plan, estimates: Sequence[Estimate]) -> Outcome:
        data = cast(_Data, plan.data)
        cases, seconds = [data, *data.get("ends", ())], data["seconds"]
        tables = [dict(case["flips"]) for case in cases]
        speeds = [1 / time for case in cases if (time := case["seconds"])]
        median, slow = data.get("quantiles", (None, None))
        closed = Outcome(
            spanning_values([min(1.0, math.fsum(table.values())) for table in tables]),
            spanning_values([case["yield_"] for case in cases]),
            acceptance=spanning_values([case["acceptance"] for case in cases]),
            flips={s: spanning_values([table.get(s, 0.0) for table in tables]) for s in tables[0]},
            states_per_second=spanning_values(speeds) if speeds else None,
            latency=seconds,
            latency_median=median,
            latency_99=slow,
            method=data.get("method"),
        )
        clock = data.get("clock")
        return on_the_clock(closed, clock, estimates[clock["job"]]) if clock else closed

    @classmethod
    def infidelity(cls, plan: Plan, estimates: Sequence[Estimate]) -> Interval:
        return estimates[0].rate if estimates else super().infidelity(plan, estimates)


def _source_noise(experiment: Experiment, gates: Sequence[str]) -> list[Floats]:
    """On each party's qubit, after its local gate."""
    source, channels = experiment.source_noise or Noise(), []
    for party in range(experiment.state.parties):
        raw, rotation = on_arrival(source.for_party(party)), gates and clifford(gates[party])
        channels.append(rotation @ raw if isinstance(rotation, np.ndarray) else raw)
    return channels


class _Steps:
    """The steps of recurrence in one experiment."""

    def __init__(self, kinds: Sequence[str], experiment: Experiment) -> None:
        self._kinds, self._machine = kinds, Machine(experiment)
        self._devices = devices = Devices.of(experiment)
        parties = experiment.state.parties
        if parties > (MAX_NOISY_PARTIES if devices.gate or devices.measure else MAX_PARTIES):
            raise InputError(
                f"recurrence on {parties:,} parties is past the limit of {MAX_PARTIES}, or "
                f"{MAX_NOISY_PARTIES} with gate noise; --protocol purify takes any number"
            )
        self._state, self._gates = _css_form(experiment)
        self._basis, source = StabilizerBasis(self._state), _source_noise(experiment, self._gates)
        if can_send_copies(experiment):
            self._raw: RawCopies = SentCopies(experiment, self._basis, source)
        else:
            in_css_form = dataclasses.replace(experiment, state=self._state, source_noise=None)
            self._raw = CopiesFromPairs(in_css_form, self._basis, source)

    def plan(self, planner: Planner) -> Plan:
        machine, raw = self._machine, self._raw
        needs, uses = raw.needs(len(self._kinds)), {}
        machine.attempts_that_fit(needs)
        held, (case, chances) = needs + raw.in_flight, self._closed_form(VALUE)
        qubits = Qubits(party=max(held[node] for node in machine.nodes), hub=held[HUB])
        data, notes = cast(_Data, case), [*self._devices.notes(), *raw.notes]
        if self._gates:
            notes.append(
                "Local gates turn the state into a CSS state, whose X and Z generators are "
                f"compared: {' '.join(self._gates)}."
            )
        try:
            if self._devices.timing is not None:
                process, matter = self._process(chances), machine.waits_matter
                job, qubits, notes = planner.add(process), process.qubits, notes + process.notes
                data["clock"] = ClockData(job=job, gives_errors=matter, gives_yield=matter)
                uses[job] = 1
        except TooLargeError as error:
            notes += [*without_the_clock(machine, held, str(error)), MEAN_WAITS]
            data["method"] = METHOD
            if decays(machine.timing):
                data["ends"] = [self._closed_form(end)[0] for end in (LOW, HIGH)]
        return Plan(
            self._state, dict(data), uses, costs=self._costs(), qubits=qubits,
            local_gates=self._gates, notes=notes,
        )  # fmt: skip

    def _costs(self) -> dict[str, int]:
        copies, remote = 1 << len(self._kinds), sum(node != HUB for node in self._machine.nodes)
        costs = {name: copies * each for name, each in self._raw.costs().items()}
        bits = costs.get("classical_bits", 0) + 2 * (copies - 1) * remote
        return costs | {"raw_copies": copies, "classical_bits": bits}

    def _closed_form(self, waits: int) -> tuple[_Case, list[float]]:
        """The figures, and each step's chance to keep its copy."""
        basis, raw, devices = self._basis, self._raw, self._devices

        def aged(table: Floats, seconds: float) -> Floats:
            return basis.after_noise(table, [devices.decay(seconds)] * basis.parties)

        (table, later), wait, lag = raw.tables(waits), raw.wait, raw.lag
        finish, chances = devices.cycle + devices.readout + raw.exchange, []
        for kind in self._kinds:
            table = basis.compared(aged(table, wait.at(waits)), later, kind, devices)
            chances.append(min(1.0, float(table.sum())))
            if math.prod(chances) * raw.yield_ < MIN_YIELD:
                raise InputError(f"no copy is ever kept: the yield is below {MIN_YIELD:g}")
            table = later = aged(table / table.sum(), finish)
            wait, lag = wait.times(2).plus(lag + finish).until_success(chances[-1]), 0.0
        acceptance = math.prod(chances)
        yield_ = raw.yield_ * acceptance / 2 ** len(self._kinds)
        case = _Case(flips=basis.flips(table), yield_=yield_, acceptance=acceptance, seconds=None)
        if devices.timing is not None:
            case["seconds"] = wait.mean
            case["quantiles"] = [slowest_quantile({wait: 1}, share) for share in (0.5, 0.99)]
        return case, chances

    def _process(self, chances: Sequence[float]) -> Process:
        machine, basis, raw, devices = self._machine, self._basis, self._raw, self._devices
        require_room(basis.parties, basis.parties * 2 ** len(chances) / math.prod(chances))
        if (matter := machine.waits_matter) and basis.parties > _MAX_CLOCKED_PARTIES:
            raise TooLargeError(f"it follows the errors of up to {_MAX_CLOCKED_PARTIES} parties")
        inputs: list[Made] = raw.made(with_errors=matter)
        duration, turns = devices.cycle + devices.readout, None if raw.is_overlapped else [0, 0]
        for kind, chance in zip(self._kinds, chances, strict=True):
            made = Operation.timed_alone(
                inputs, chance, duration=duration, reply=raw.exchange, turns=turns
            )
            if matter:
                effects, bits = [basis.effect(kind, devices)], basis.parties
                made = dataclasses.replace(made, effects=effects, bits=bits, qubits=raw.qubits)
            inputs, turns = [made, made], [0, 0]
        if matter:  # the ending wants the state's own generators
            own = basis.as_generators(1 << np.arange(basis.parties))
            made = Operation(
                [made], [Effect([own], error_table(basis.parties, []))], basis.parties, ()
            )
        if (reason := Process.refusal([made])) is not None:
            raise TooLargeError(reason)
        ending = Untouched() if matter else TimedEnding()
        return Process(machine, [made], ending, raw.needs(len(self._kinds)))
