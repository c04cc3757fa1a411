"""Where the next stratified shots go. It depends on counts alone, never on timing."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Counts = NDArray[np.int64]

_FIRST_SHOTS = 128
_ENOUGH_FAILURES = 10


def allocate(
    chances: Floats, sizes: Counts, shots: Counts, failures: Floats, done: NDArray[np.bool_],
    target: float, room: float,
) -> tuple[Counts, NDArray[np.bool_]]:  # fmt: skip
    """Further shots for each weight, and which weights to enumerate instead.

    Args:
        chances: The probability of each weight.
        sizes: The errors left to enumerate at each weight; 0 if they are too many.
        shots: The shots so far.
        failures: The failures so far.
        done: The weights that need no more.
        target: The half-width of the interval that is wanted.
        room: How many more shots may be spent at most.
    """
    rates = failures / np.maximum(shots, 1)
    cost = (2.0 + np.arange(len(chances))) ** 1.5  # heavier errors take longer to decode
    scale = chances[~done].max()
    chances, target = np.where(done, 0, chances / scale), target / scale
    planned, listed = shots.copy(), np.zeros(len(chances), bool)

    def half_widths(count: Counts) -> Floats:
        spread = (2 * np.sqrt(rates * count) + 3.7) / np.maximum(count, 1)
        return np.where(listed, 0, chances * np.minimum(1, spread))

    def spent() -> int:
        return int(np.where(listed, sizes, planned - shots).sum())

    def grant(weight: int, more: int) -> None:
        left = room - spent()
        if 0 < sizes[weight] <= min(2 * (planned[weight] + more), left):
            listed[weight] = True
        elif not listed[weight]:
            planned[weight] += int(min(more, left))

    so_far = max(4096, int(shots.sum()))
    while spent() < min(room, so_far):
        now = half_widths(planned)
        if not now.any() or (spent() > so_far / 8 and np.linalg.norm(now) < 0.9 * target):
            break
        more = np.maximum(_FIRST_SHOTS, planned // 4)
        weight = int(np.argmax((now**2 - half_widths(planned + more) ** 2) / (more * cost)))
        if done[weight] or listed[weight]:  # the gains have underflowed
            weight = int(now.argmax())
        grant(weight, int(more[weight]))

    # Cutting the interval alone might never meet a failure, and leave the estimate at 0.
    if failures.sum() < _ENOUGH_FAILURES * 3:
        failing = np.flatnonzero(failures >= _ENOUGH_FAILURES)
        last = failing[0] if len(failing) else np.flatnonzero(planned + listed).max() + 3
        weights = np.flatnonzero(~done[:last])
        for light in weights:
            grant(int(light), max(_FIRST_SHOTS, so_far // (16 * len(weights))))
    return np.where(listed, 0, planned - shots), listed
