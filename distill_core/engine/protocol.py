"""The protocol interface."""

from __future__ import annotations

from abc import ABC
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import ClassVar

from distill_core.decoding.named import NamedDecoder
from distill_core.engine.planner import Planner
from distill_core.errors import InputError
from distill_core.model.channel import LogicalChannel
from distill_core.model.interval import Interval
from distill_core.model.result import CodeSummary, LinkCost, Qubits
from distill_core.model.state import State
from distill_core.model.tally import PlainData
from distill_core.protocol.experiment import Experiment
from distill_core.registry.resolve import get_part
from distill_core.sampling.estimate import Estimate


@dataclass(frozen=True, eq=False, kw_only=True)
class _Description:
    """The fields that `Plan` and `Outcome` share."""

    code: CodeSummary | None = None
    decoder: NamedDecoder | None = None
    costs: Mapping[str, int] = field(default_factory=dict)
    qubits: Qubits | None = None
    local_gates: Sequence[str] = ()
    notes: Sequence[str] = ()


@dataclass(frozen=True, eq=False)
class Plan(_Description):
    """What a protocol settles before any sampling. A store keeps all of it but `decoder`.

    Attributes:
        state: The state that the delivered qubits hold.
        data: Whatever `outcome` needs besides the estimates.
        uses: How often each job enters one attempt, by the number that `Planner.add` gave it.
            It decides where shots are spent. Empty if nothing is to be decoded.
        code: What results give as the code, by default the experiment's. Its k is the number
            of copies that the infidelity is of.
        decoder: The decoder that results name, if there is one.
        costs: What one attempt uses up. The usual keys that are left out count as 0.
        qubits: The memory that is needed.
        local_gates: A Stim gate for each party, if `state` is the experiment's after such gates.
        notes: Caveats for the result.
    """

    state: State
    data: PlainData = field(default_factory=dict)
    uses: Mapping[int, int] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Outcome(_Description):
    """What a protocol delivers. With discarding, it describes the attempts that are kept.

    `Protocol.figures` makes no `Plan`, so its outcome may also have the plan's `state`, `code`,
    `decoder`, `costs`, `qubits` and `local_gates`. The state is by default the experiment's.

    Attributes:
        infidelity: Of all k copies together.
        yield_: Copies out for each raw copy, or for each pair sent on the neediest link.
        infidelity_per_copy: The mean over the copies, if k is above 1.
        logical_error_rate: One for each party, if a failure can be laid on a party.
        infidelity_bound: The chance that any party fails, if that is known.
        acceptance: The share of attempts that are kept.
        links: How much each physical link adds to the infidelity.
        channels: Each party's logical channel on `Plan.state`, if they are independent.
        flips: Otherwise, the chance of each pattern of flipped generators on one copy, bit g
            being generator g. The pattern 0 is left out.
        states_per_second: The rate of delivered copies, if the experiment has timing.
        latency: The mean seconds from the start of an attempt to its delivery, likewise.
        latency_median: Its median, if that is known.
        latency_99: Its 99th percentile.
        method: What results say in place of `exact`, if the figures rest on an approximation.
        notes: Caveats for the result.
    """

    infidelity: Interval
    yield_: Interval
    _: KW_ONLY
    infidelity_per_copy: Interval | None = None
    logical_error_rate: Sequence[Interval] | None = None
    infidelity_bound: Interval | None = None
    acceptance: Interval = Interval(1.0, 1.0, 1.0)  # noqa: RUF009
    links: Sequence[LinkCost] = ()
    channels: Sequence[LogicalChannel] | None = None
    flips: Mapping[int, Interval] | None = None
    states_per_second: Interval | None = None
    latency: float | None = None
    latency_median: float | None = None
    latency_99: float | None = None
    method: str | None = None
    state: State | None = None


class Protocol(ABC):  # noqa: B024 (which methods it needs depends on the protocol)
    """How raw states become better ones.

    A protocol that can work out its figures defines `figures` alone. One that needs sampling
    defines `plan` and `outcome`. A store calls `outcome` without the protocol's options or files,
    so that is a class method, and the class itself must be one of the plugin's factories.

    Attributes:
        name: What results call the protocol: its spec.
        distills: False if it only delivers the state, so that no verdict on distilling applies.
        takes: The options that it honours, besides the state, the links and the topology. Any of
            `code`, `decoder`, `rounds`, `party_rounds`, `decoding` and `output` is dropped, with a
            note, if it is given and not taken. `source_noise`, `gate_noise`, `timing`, `memory`,
            `hub_memory` and `stages` describe the hardware, so then the run is refused.
            With `machine`, it honours links of heralded pairs, and the timing's `measure`,
            `attempts`, `ports` and `cutoff`. With `qubit_rates`, a link may have a rate for each
            qubit of a block of any size, which the protocol checks.
    """

    name = "custom"
    distills = True
    takes: ClassVar[frozenset[str]] = frozenset()

    def variant(self, experiment: Experiment) -> Protocol:
        """The protocol that runs an experiment under this one's name: by default, this one."""
        return self

    def figures(self, experiment: Experiment) -> Outcome | None:
        """The figures of an experiment, or None if they need a `plan` and sampling.

        Raise `InputError` to refuse the experiment.
        """
        return None

    def recipe(self, experiment: Experiment) -> str:
        """The protocol as a recipe: a noiseless Stim circuit that has the same infidelity.

        Raise `InputError`, with the reason, if it cannot be one.
        """
        raise InputError(f"protocol {self.name} cannot be written as a recipe")

    def plan(self, experiment: Experiment, planner: Planner) -> Plan:
        """Add the jobs to the planner, and settle all else. Raise `InputError` to refuse.

        Args:
            experiment: The parts of the run. If the protocol takes no code, `experiment.code`
                is one unprotected qubit.
            planner: Takes the jobs, and chooses decoders.
        """
        raise NotImplementedError("a protocol defines `figures`, or else `plan` and `outcome`")

    @classmethod
    def outcome(cls, plan: Plan, estimates: Sequence[Estimate]) -> Outcome:
        """The figures of the result.

        Args:
            estimates: What is known of each job, by its number.
        """
        raise NotImplementedError("a protocol with a `plan` must define `outcome`")

    @classmethod
    def infidelity(cls, plan: Plan, estimates: Sequence[Estimate]) -> Interval:
        """The infidelity, with only the uncertainty that more shots can remove.

        Sampling asks for it again and again, so override it if `outcome` is slow.
        """
        return cls.outcome(plan, estimates).infidelity


def get_protocol(value: Protocol | str) -> Protocol:
    """A protocol from a spec or an object."""
    return get_part("protocol", Protocol, value)
