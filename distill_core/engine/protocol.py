"""The protocol interface."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import TYPE_CHECKING, ClassVar

from distill_core.model.channel import LogicalChannel
from distill_core.model.result import CodeSummary, Interval, LinkCost, Qubits
from distill_core.model.state import State
from distill_core.model.tally import PlainData

if TYPE_CHECKING:
    from distill_core.decoding.named import NamedDecoder
    from distill_core.engine.planner import Planner
    from distill_core.protocol.experiment import Experiment
    from distill_core.sampling.estimate import Estimate


@dataclass(frozen=True, eq=False)
class Plan:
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
    _: KW_ONLY
    code: CodeSummary | None = None
    decoder: NamedDecoder | None = None
    costs: Mapping[str, int] = field(default_factory=dict)
    qubits: Qubits | None = None
    local_gates: Sequence[str] = ()
    notes: Sequence[str] = ()


@dataclass(frozen=True, eq=False)
class Outcome:
    """What a protocol delivers. With discarding, it describes the attempts that are kept.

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
    notes: Sequence[str] = ()


class Protocol(ABC):
    """How raw states become better ones: what is to be decoded, and what comes of it.

    `outcome` and `infidelity` are class methods, so that a store can call them without the
    protocol's options or files. For that, the class itself must be one of the plugin's factories.

    Attributes:
        name: What results call the protocol: its spec.
        takes: The options that it honours, besides the state, the links and the topology: any of
            `code`, `decoder`, `rounds`, `decoding`, `source_noise`, `gate_noise`, `timing` and
            `stages`. The first four are dropped, with a note, if they are given and not taken.
            The others describe the hardware, so then the run is refused. With `qubit_rates`, a
            link may have a rate for each qubit of a block of any size, which the protocol checks.
    """

    name = "custom"
    takes: ClassVar[frozenset[str]] = frozenset()

    @abstractmethod
    def plan(self, experiment: Experiment, planner: Planner) -> Plan:
        """Add the jobs to the planner, and settle all else. Raise `InputError` to refuse.

        Args:
            experiment: The parts of the run. If the protocol takes no code, `experiment.code`
                is one unprotected qubit.
            planner: Takes the jobs, and chooses decoders.
        """

    @classmethod
    @abstractmethod
    def outcome(cls, plan: Plan, estimates: Sequence[Estimate]) -> Outcome:
        """The figures of the result.

        Args:
            plan: What `plan` returned.
            estimates: What is known of each job, by its number.
        """

    @classmethod
    def infidelity(cls, plan: Plan, estimates: Sequence[Estimate]) -> Interval:
        """The infidelity, with only the uncertainty that more shots can remove.

        Sampling asks for it again and again, so override it if `outcome` is slow.

        Args:
            plan: What `plan` returned.
            estimates: What is known of each job, by its number.
        """
        return cls.outcome(plan, estimates).infidelity
