"""The part on the clock: how soon it gives 1%, and its speed beside requsim on one question."""

import math
import time
from collections.abc import Iterator
from typing import Any

import numpy as np

import distill_core
from distill_core import Interval
from harness import Measured, Row, Scale, Side, by_turns, isolated, scaled, times

CHAIN = "purify:ZZ/XX/five-qubit"
# The question that both can state. Times are in attempts.
FIDELITY, SUCCESS, T2 = 0.96, 0.01, 1000


def _timed(**options: Any) -> Measured:
    """The whole of `run`, after imports and caches, in seconds of the processor."""
    options |= {"executor": "inline"}
    distill_core.run(**options | {"shots": 64, "rel_error": None})
    start = time.process_time()
    result = distill_core.run(**options)
    return Measured(result.shots, 0, time.process_time() - start, result.infidelity)


def chain(success: float, rel_error: float) -> Measured:
    """The memory lasts as many mean waits at any success, and decay gives most of the errors."""
    return _timed(
        protocol=CHAIN,
        state="ghz:3",
        noise=f"pairs:fidelity=0.97,success={success}",
        timing=f"period=1us,cycle=1us,t2={1e4 / success}us",
        rel_error=rel_error,
        seed=1,
    )


def our_swap(states: int, seed: int) -> Measured:
    return _timed(
        protocol="bare",
        state="bell",
        noise=f"pairs:fidelity={FIDELITY},success={SUCCESS}",
        timing=f"period=1s,cycle=0s,t2={T2}s",
        shots=states,
        seed=seed,
    )


def requsim_swap(states: int, seed: int) -> Measured:
    """Like the clock, it draws each wait in one step, and carries the exact state given those."""
    from requsim.events import EntanglementSwappingEvent
    from requsim.libs import matrix
    from requsim.noise import NoiseChannel
    from requsim.quantum_objects import SchedulingSource, Station
    from requsim.tools.noise_channels import z_noise_channel
    from requsim.world import World

    rng, world = np.random.default_rng(seed), World()
    ideal = matrix.phiplus @ matrix.H(matrix.phiplus)
    werner = FIDELITY * ideal + (1 - FIDELITY) * (np.eye(4) - ideal) / 3
    dephasing = NoiseChannel(1, lambda rho, t: z_noise_channel(rho, -math.expm1(-t / T2) / 2))
    left, hub, right = (Station(world, position, memory_noise=dephasing) for position in range(3))
    sources = [
        SchedulingSource(
            world, 1, ends, lambda source: rng.geometric(SUCCESS), lambda source: werner
        )
        for ends in ([left, hub], [hub, right])
    ]
    infidelities, queue, start = [], world.event_queue, time.process_time()
    for _ in range(states):
        for source in sources:
            source.schedule_event()
        pairs = [queue.resolve_next_event()["output_pair"] for _ in sources]
        queue.add_event(EntanglementSwappingEvent(queue.current_time, pairs, hub))
        pair = queue.resolve_next_event()["output_pair"]
        infidelities.append(1 - np.trace(ideal @ pair.state).real)
        for part in (*pair.qubits, pair):
            part.destroy()
    seconds, mean = time.process_time() - start, float(np.mean(infidelities))
    error = 1.96 * float(np.std(infidelities)) / math.sqrt(states)
    return Measured(states, 0, seconds, Interval(mean, mean - error, mean + error))


def _figure(*turns: Interval | None) -> str:
    """The mean of equally long turns."""
    rates = [rate for rate in turns if rate is not None]
    error = math.hypot(*(rate.half_width for rate in rates)) / len(rates)
    return f"infidelity {np.mean([rate.value for rate in rates]):.4g} ± {error:.1g}"


def measure() -> Iterator[Row]:
    for success in (1e-1, 1e-5):
        run = isolated(chain, success, 0.01 / math.sqrt(Scale.share))
        cost = f"{run.seconds:.2f} s, {run.shots:,} states, {run.memory:.0f} MB"
        yield f"`{CHAIN}` to 1%, success {success:g}", f"{cost}; {_figure(run.rate)}"
    their_answers: list[Interval | None] = []
    our_answers: list[Interval | None] = []

    def side(swap: Any, states: int, answers: list[Interval | None]) -> Side:
        def turn(seed: int) -> Measured:
            measured = isolated(swap, scaled(states), seed)
            answers.append(measured.rate)
            return measured

        return turn

    theirs, ours = by_turns(
        side(requsim_swap, 4000, their_answers), side(our_swap, 400_000, our_answers)
    )
    yield "one swap, requsim", f"{theirs.speed:,.0f} states/s; {_figure(*their_answers)}"
    speed = f"{times(ours, theirs)}: {ours.speed:,.0f} states/s"
    yield "the same, `bare`", f"{speed}; {_figure(*our_answers)}"
