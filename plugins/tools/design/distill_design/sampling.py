"""Decides by ever longer runs whether a protocol meets the target.

The runs and their seeds are fixed beforehand. So the runs that pass one target pass any looser one.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from distill_design.question import Options, Question
from distill_design.runs import Runs, Trial, throughput_of

_LEAST_DELIVERIES, _DELIVERIES_OF_A_LANE, _MOST_LANES = 1024, 32, 512
_SMALL = 12  # qubits of an attempt
_ROUGH = 0.5  # how near its value the lower end must be, for a miss to be worth showing
_PRECISE = 0.95  # so near, an interval that holds the target will not soon leave it
_CONFIRMING_SEED = 1000


class Sample(NamedTuple):
    """The options of a run, and of the one that confirms it if it passes.

    Attributes:
        is_long: Whether they are worth starting the workers for.
        is_rough: Whether they can add nothing to a count that has seen enough failures.
    """

    first: Options
    confirming: Options
    is_long: bool = False
    is_rough: bool = False


def usual_samples(qubits: int, lanes: int) -> list[Sample]:
    """A rough run to sift by, and then precise ones. An exact protocol needs only the first.

    Args:
        qubits: Those of one attempt. A large one is slow to draw, and its waits vary less.
    """
    shots = max(_LEAST_DELIVERIES, _DELIVERIES_OF_A_LANE * min(lanes, _MOST_LANES))

    def of(factor: float, rel_error: float) -> Options:
        return {"shots": int(factor * shots), "rel_error": rel_error}

    if qubits > _SMALL:
        return [Sample(of(0.5, 0.05), of(1, 0.01)), Sample(of(2, 0.01), of(4, 0.005))]
    return [
        Sample(of(1, 0.05), of(8, 0.01)),
        Sample(of(16, 0.01), of(32, 0.005)),
        Sample(of(256, 0.01), of(512, 0.005), is_long=True),
    ]


def _is_well_counted(trial: Trial) -> bool:
    value, low, _ = trial.result.infidelity_per_copy
    return low > _ROUGH * value


def decide(
    question: Question,
    runs: Runs,
    options: Options,
    samples: Sequence[Sample],
    *,
    to_beat: float = 0.0,
    lowest: float = 0.0,
    confirms: bool = False,
) -> Trial | None:
    """The last run that was needed; None if none can be made, or a pass cannot be confirmed.

    Args:
        to_beat: It gives up on a protocol whose throughput is clearly no higher.
        lowest: A miss is still measured well if its infidelity may be under this.
        confirms: The lowest of many estimates is likely a lucky one. With this, a pass counts only
            if a run on fresh samples passes too, and that run is returned.
    """

    def run(sampling: Options, offset: int, is_long: bool) -> Trial | None:
        seed = (question.seed + offset) % 2**64
        return runs({**options, **sampling, "seed": seed}, is_long=is_long)

    target, last = question.target, None
    for number, (first, confirming, is_long, is_rough) in enumerate(samples):
        if is_rough and last is not None and _is_well_counted(last):
            break
        if (trial := run(first, number, is_long)) is None:
            break
        if trial.result.stopped == "exact" and not number:
            return trial._replace(options=options)
        if trial.infidelity <= target and confirms:
            trial = run(confirming, _CONFIRMING_SEED + number, is_long)
        if trial is None:
            return None
        last, (value, low, high) = trial, trial.result.infidelity_per_copy
        is_missed = low > max(target, min(lowest, _ROUGH * value))
        is_hopeless = not trial.throughput or (number and value > target and low > _PRECISE * value)
        if (
            high <= target
            or is_missed
            or is_hopeless
            or throughput_of(trial.result).high <= to_beat
        ):
            break
    return last
