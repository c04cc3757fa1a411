"""A protocol's process, as a job for the workers.

A shot is one delivery. Shots come in runs, each of which starts from empty memories and has its own
seed. Deliveries within a run share the links, so only the runs are independent.
"""

from __future__ import annotations

import dataclasses
import math
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from distill_core import HUB, InputError, Qubits, State, Tally, Task
from distill_core.sampling import Key, Recipe, Simulation, digest, rounded
from distill_machine.layout import Layout, in_order, lay_out, slots_of
from distill_machine.machine import Machine
from distill_machine.method import latency_bins
from distill_machine.process import Ending, Held, Operation, Supply, bits_of
from distill_machine.tables import Floats

VERSION = "1"  # of the draws; it is part of every stored key
MAX_SLOTS = 300_000  # supplies and operations, over all lanes
MAX_LANES = 512
MAX_WORK = 2e8  # products of chances for one delivery in which nothing fails
_WORK_OF_A_SLOT = 300  # its events, in the same unit
_WORK_OF_A_RUN = 2e7
_MOST_EVENTS = 30_000_000  # in a run, which no signal can interrupt
_LONGEST_RUN = 256  # deliveries, with one lane
_WARM_UP, _COUNTED = 3, 8  # deliveries for each lane, with several


class Deliveries(NamedTuple):
    """One run of the clock.

    Attributes:
        held: The inputs of the ending.
        latencies: Of each delivery.
        batches: How many states each gives.
        seconds: How long they took together.
        pairs: How many each link used up for them.
    """

    held: Sequence[Held]
    latencies: Floats
    batches: Floats
    seconds: float
    pairs: Floats


class Process(Simulation):
    """What a protocol does on a machine. Give it to `Planner.add`, and see `clock_outcome`.

    Args:
        inputs: What the ending waits for.
        needs: The most qubits that one attempt holds at each node.
        turns: For the inputs, as in `Operation`.
        most_lanes: The most attempts to run at once, however many fit.

    Attributes:
        lanes: How many attempts run at once.
        qubits: The memory that they use together, for `Plan.qubits`.
        notes: For `Plan.notes`.

    Raises:
        InputError: No attempt fits the memory, or the process is too large for the clock.
    """

    method = "clock"

    def __init__(
        self,
        machine: Machine,
        inputs: Sequence[Supply | Operation],
        ending: Ending,
        needs: Mapping[str, int],
        *,
        turns: Sequence[int] | None = None,
        most_lanes: float = math.inf,
    ) -> None:
        self._timing, self._ending = machine.timing, ending
        self._root = Operation(
            inputs, (), 0, (), duration=ending.duration, reply=ending.reply, turns=turns
        )
        self._work = _work_of(self._root)
        if (reason := self.refusal(inputs)) is not None:
            raise InputError(reason)
        self._fit(machine, needs, most_lanes)

    @staticmethod
    def refusal(inputs: Sequence[Supply | Operation]) -> str | None:
        """Why the clock cannot run a process with these inputs, or None."""
        root = Operation(inputs, (), 0, ())
        if (slots := slots_of(root)) > MAX_SLOTS:
            return f"one attempt has {slots:,} pairs and steps, past the clock's {MAX_SLOTS:,}"
        if _work_of(root) > MAX_WORK:
            return "the tables of errors that one attempt needs are too large for the clock"
        return None

    def _fit(self, machine: Machine, needs: Mapping[str, int], most_lanes: float) -> None:
        """Spare qubits go first to attempts that await their heralds, and then to more lanes."""
        machine.attempts_that_fit(needs)
        supplies = [each for each in in_order(self._root) if isinstance(each, Supply)]
        supplies = [supply for supply in supplies if supply.in_flight]
        holders = {supply: supply.holders or supply.ends[:1] for supply in supplies}
        sharing = Counter(node for nodes in holders.values() for node in nodes)
        in_flight = Counter[str]()
        self._periods: dict[Supply, float] = {}
        for supply, nodes in holders.items():
            spare = min((machine.memory_of(n) - needs.get(n, 0)) / sharing[n] for n in nodes)
            given = int(min(supply.in_flight, spare))
            in_flight.update(dict.fromkeys(nodes, given))
            if given < supply.in_flight:
                self._periods[supply] = supply.lag / (given + 1)
        room = ((machine.memory_of(node) - in_flight[node]) / n for node, n in needs.items() if n)
        fitting = min(room, default=math.inf)
        fitting = min(fitting, most_lanes) if fitting < math.inf else fitting
        most = min(MAX_LANES, MAX_SLOTS // slots_of(self._root))
        self.lanes = 1 if fitting == math.inf else min(int(fitting), most)
        used = {node: self.lanes * needs.get(node, 0) + in_flight[node] for node in (HUB, *needs)}
        self.qubits = Qubits(party=max(used.get(n, 1) for n in machine.nodes), hub=used[HUB])
        self.notes = []
        if self.lanes > 1:
            capped = ", the most that the clock takes" if most + 1 <= fitting else ""
            self.notes.append(f"{self.lanes:,} attempts run at once{capped}, and share the links.")
        if self._periods:
            self.notes.append(
                "A sender lacks the qubits to try again before it hears of the last attempt, so "
                "its link is slower than the period allows."
            )

    @cached_property
    def _run_size(self) -> int:
        if self.lanes > 1:
            return max(_COUNTED * self.lanes, 64)
        return int(min(max(_WORK_OF_A_RUN / self._work, 2), _LONGEST_RUN))

    def recipe(self) -> Recipe:
        order = in_order(self._root)
        numbers = {made: number for number, made in enumerate(order)}

        def plain(value: object, is_whole: bool = False) -> object:
            if isinstance(value, Supply | Operation) and not is_whole:
                return numbers[value]
            if isinstance(value, State):
                return value.paulis()
            if isinstance(value, float | np.ndarray | np.number):
                return rounded(value)
            if dataclasses.is_dataclass(value):
                return [plain(getattr(value, field.name)) for field in dataclasses.fields(value)]
            if isinstance(value, list | tuple | range):
                return list(map(plain, value))
            return value

        ending = self._ending
        if not dataclasses.is_dataclass(ending):
            raise TypeError("an Ending must be a dataclass")
        periods = [[numbers[supply], period] for supply, period in self._periods.items()]
        key = digest(
            [plain(made, is_whole=True) for made in order],
            [type(ending).__module__, type(ending).__qualname__, plain(ending)],
            [self._timing.name, self.lanes, plain(periods)],
        )
        return Recipe((Key(key, digest(VERSION)),), False, {"run": self._run_size})

    @cached_property
    def _layout(self) -> Layout:
        return lay_out(self._root, self.lanes, self._periods, self._timing.ports)

    def deliveries(self, run: int) -> Deliveries:
        """A run with a fixed seed, for a protocol that must know the waits in order to plan."""
        seed = np.random.SeedSequence(run).generate_state(1, np.uint64)
        return self._draw(seed, 0, self._run_size)

    def worker(self) -> Callable[[Task], Tally]:
        def run_task(task: Task) -> Tally:
            tally = Tally()
            for run, start, stop in task.blocks(self._run_size):
                seed = task.entropy(run).generate_state(1, np.uint64)
                tally.add(self._sums(self._draw(seed, start, stop), run))
            return tally

        return run_task

    def _draw(self, seed: object, start: int, stop: int) -> Deliveries:
        """Some deliveries of one run."""
        from distill_machine import events

        layout = self._layout
        # Lanes start in step with each other, so their first deliveries are not typical.
        skipped = _WARM_UP * self.lanes if self.lanes > 1 else 0
        timing, inputs, rows = self._timing, self._root.inputs, skipped + stop
        widths = [(1 << bits_of(each)) + 1 + len(each.qubits) for each in inputs]
        # A row of zeros comes first, from which the times and the pairs are counted.
        times, used = np.zeros((rows + 1, 3)), np.zeros((rows + 1, len(layout.links)))
        held = np.zeros((rows, sum(widths)))
        rates = 1 / np.array([timing.t1, timing.t2, timing.attempts], float)
        scratch = np.zeros(2 * max(layout.kinds["space"].max(), layout.kinds["patterns"].max()))
        cutoff = timing.cutoff + 1e-6 * timing.period  # sums of periods must not just miss it
        arguments: list[Any] = [each.copy() for each in layout]
        arguments += [self.lanes, rates, cutoff, seed, scratch, times[1:], used[1:], held]
        arguments.append(_MOST_EVENTS)
        if not events.run(*arguments):
            raise InputError(
                f"too few states were delivered in {_MOST_EVENTS:,} events: the checks "
                "hardly ever pass, or the cutoff is too short"
            )
        first = skipped + start
        parts = np.split(held[first:], np.cumsum(widths)[:-1], axis=1)
        _, latencies, batches = times[first + 1 :].T
        seconds = float(times[-1, 0] - times[first, 0])
        of_inputs = list(map(self._held, inputs, parts))
        return Deliveries(of_inputs, latencies, batches, seconds, used[-1] - used[first])

    def _sums(self, deliveries: Deliveries, run: int) -> Tally:
        held, latencies, batches, seconds, pairs = deliveries
        delivered = self._ending.deliver(held)
        record = {
            "run": run,
            "copies": float(batches.sum()),
            "seconds": seconds,
            "latency": float(latencies.sum()),
            "pairs": pairs.tolist(),
        }
        for name, values in delivered._asdict().items():
            record[name] = None if values is None else (batches @ values).tolist()
        return Tally(len(batches), counts=latency_bins(latencies), records=[record])

    def _held(self, made: Supply | Operation, columns: Floats) -> Held:
        patterns = 1 << bits_of(made)
        tables, seconds, attempts = np.split(columns, [patterns, patterns + 1], axis=1)
        return Held(tables, made.qubits, seconds[:, 0], attempts, self._timing)


def _work_of(root: Operation) -> float:
    work: dict[Supply | Operation, float] = {}
    for made in in_order(root):
        work[made] = _WORK_OF_A_SLOT
        if isinstance(made, Operation):
            space = len(made.effects[0].faults) if made.effects else 1
            work[made] += sum(work[each] + (space << bits_of(each)) for each in made.inputs)
    return work[root]
