"""A part of each kind, written against release 1a82f4d. It must keep working as it stands."""

from concurrent import futures
from dataclasses import dataclass
from typing import Annotated

import numpy as np
import typer

import distill_core
from distill_core import (
    HUB,
    Code,
    Decoder,
    Executor,
    Factories,
    Hardware,
    Link,
    Noise,
    State,
    Topology,
    hookimpl,
    probability,
    protocol,
)


def triple() -> Code:
    """The bit-flip code of three qubits."""
    return Code.from_paulis(["ZZI", "IZZ"], d=1)


class Pair(State):
    """A Bell pair, with a closed form: it survives if both parties have the same error."""

    def infidelity(self, channels):
        first, second = (
            dict(zip(map(bytes, each.errors), each.probabilities, strict=True)) for each in channels
        )
        cancelled = sum(chance * second.get(error, 0) for error, chance in first.items())
        one, other = (channel.rate for channel in channels)
        return one + other - one * other - cancelled


def pair() -> State:
    """A Bell pair."""
    return Pair([[1, 1, 0, 0], [0, 0, 1, 1]])


def flips(p: float = 0.1) -> Noise:
    """Bit flips.

    Args:
        p: Their probability.
    """
    return Noise([probability(p, "p"), 0, 0])


@dataclass(frozen=True)
class Vote(Decoder):
    """The majority of three bits."""

    version = "1"

    def refusal(self, problem):
        return None if problem.checks.shape == (2, 6) else "it takes three qubits"

    def compile(self, problem):
        def decode(syndromes):
            left, right = syndromes.T.astype(bool)
            corrections = np.zeros((len(syndromes), problem.columns), np.uint8)
            corrections[:, :3] = np.column_stack([left & ~right, left & right, ~left & right])
            return corrections

        return decode


@dataclass(frozen=True)
class Relayed(Topology):
    """The first party is at the hub, and a relay corrects on the way to each other one."""

    def routes(self, parties, noise):
        trunk = Link(HUB, "relay", noise, corrects=True)
        return [(), *((trunk, Link("relay", str(i), noise)) for i in range(2, parties + 1))]


@dataclass(frozen=True)
class Wait(protocol.Stage):
    """Bit flips on the first party's block."""

    p: float

    follows = "Distribute"

    def apply(self, draft):
        draft.emit("X_ERROR", draft.block(0), self.p)


@dataclass(frozen=True)
class Memory(Hardware):
    """The first party's block waits in a noisy memory."""

    p: float = 0.1

    @property
    def is_perfect(self):
        return self.p == 0

    def network(self, experiment):
        stages = [protocol.Prepare(), protocol.Project(), protocol.Distribute(), Wait(self.p)]
        stages += [protocol.MeasureSyndrome(), protocol.Recover(), protocol.Verify()]
        return protocol.build(experiment, stages).network()


class Thread(Executor):
    """One thread."""

    slots = 2

    def open(self, work):
        self._work, self._pool, self._tasks = work, futures.ThreadPoolExecutor(1), {}

    def submit(self, task):
        self._tasks[self._pool.submit(self._work, task)] = task

    def collect(self, timeout):
        ended, _ = futures.wait(self._tasks, timeout, futures.FIRST_COMPLETED)
        return [(self._tasks.pop(future), future.result()) for future in ended]

    def close(self):
        self._pool.shutdown(cancel_futures=True)


def infidelity(p: Annotated[float, typer.Option(help="The rate of bit flips.")] = 0.1) -> None:
    """Print the infidelity of a pair."""
    parts = {"state": "pair", "decoder": "vote", "noise": f"flips:{p}", "topology": "relayed"}
    print(distill_core.run("triple", **parts, executor="thread").infidelity.value)


@hookimpl
def distill_codes() -> Factories:
    return {"triple": triple}


@hookimpl
def distill_states() -> Factories:
    return {"pair": pair}


@hookimpl
def distill_noise() -> Factories:
    return {"flips": flips}


@hookimpl
def distill_decoders() -> Factories:
    return {"vote": Vote}


@hookimpl
def distill_topologies() -> Factories:
    return {"relayed": Relayed}


@hookimpl
def distill_hardware() -> Factories:
    return {"memory": Memory}


@hookimpl
def distill_executors() -> Factories:
    return {"thread": Thread}


@hookimpl
def distill_commands() -> Factories:
    return {"infidelity": infidelity}
