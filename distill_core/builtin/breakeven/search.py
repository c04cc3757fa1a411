"""The noise rate at which distilling stops paying."""

from __future__ import annotations

import dataclasses
import itertools
import math
import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import Any

import numpy as np

from distill_core.builtin.breakeven.answer import Breakeven
from distill_core.engine import settings
from distill_core.engine.experiments import ExperimentBuilder, options_from
from distill_core.engine.interrupts import Interrupted
from distill_core.engine.options import DECLARED, Options, takes_options
from distill_core.engine.progress import progress_function
from distill_core.engine.session import run_all
from distill_core.errors import InputError
from distill_core.model.interval import Interval
from distill_core.model.result import FORMAT, Result
from distill_core.registry.resolve import channel_specs, get_noise
from distill_core.sampling.intervals import log_complement

_GRID = (1e-6, 1e-4, 1e-3, 0.003, 0.01, 0.02, 0.04, 0.07, 0.1, 0.14, 0.2, 0.3, 0.4, 0.49, 0.6, 0.7)
_FIRST_SHOTS = 2000
_DEFAULT_REL_ERROR = 0.01
_SATURATED = 1 - 1e-9  # beyond this, floats cannot tell two infidelities apart


class _Family:
    """A channel without its first option, which is found from the error rate per qubit."""

    def __init__(self, noise: object) -> None:
        first, *rest = channel_specs(str(noise))
        self._name, _, self._options = first.partition(":")
        self._rest = "".join(f"+{each}" for each in rest)
        items = [item for item in self._options.split(",") if item]
        if not isinstance(noise, str) or any("=" not in item for item in items):
            raise InputError("noise must be a spec; leave the rate out, as in biased:eta=10")
        self._is_rate = all(math.isclose(self._error_rate(x), x) for x in (0.01, 0.5))

    def _first(self, value: float) -> str:
        return f"{self._name}:{value!r}" + (f",{self._options}" if self._options else "")

    def _error_rate(self, value: float) -> float:
        noise = get_noise(self._first(value))
        return float(np.mean(noise.erasure + (1 - noise.erasure) * noise.paulis.sum(axis=1)))

    def option(self, rate: float) -> float:
        """The option that gives this error rate per qubit; not a number if there is none."""
        from scipy.optimize import brentq

        if self._is_rate:
            return rate
        for largest in (1e18, 1.0):
            with suppress(ValueError):  # the option is out of range, or the rate out of reach
                ends = (math.log(1e-18), math.log(largest))
                return math.exp(brentq(lambda x: self._error_rate(math.exp(x)) - rate, *ends))
        return math.nan

    def spec(self, rate: float) -> str:
        return self._first(self.option(rate)) + self._rest


class _Search:
    """Runs the experiment at one rate after another, and brackets where the gain ends."""

    def __init__(self, options: Options) -> None:
        if options.shots is not None:
            raise InputError("breakeven chooses its own shots; set rel-error or max-seconds")
        rel_error = options.rel_error or _DEFAULT_REL_ERROR
        goal = settings.goal_of(dataclasses.replace(options, rel_error=rel_error))
        self._tolerance, self._seconds = goal.rel_error or 0, goal.seconds
        self._options = dataclasses.replace(options, seed=settings.seed_of(options), rel_error=None)
        self._family, self._builder = _Family(options.noise), ExperimentBuilder()
        self.results: dict[float, Result] = {}

    def evaluate(self, rates: Iterable[float], **limits: Any) -> None:
        rates = [float(rate) for rate in rates]
        options = dataclasses.replace(self._options, **limits)
        asked = (dataclasses.replace(options, noise=self._family.spec(rate)) for rate in rates)
        experiments = [self._builder.build(each) for each in asked]
        self.results |= zip(rates, run_all(experiments, options), strict=True)

    def _excess(self, rate: float, bare: str) -> Interval:
        """The log of how much worse distilling is, on a scale that stays straight near 1."""
        result = self.results[rate]
        limit = getattr(result, bare)

        def scale(infidelity: float) -> float:
            return math.log(min(750, max(1e-300, -log_complement(infidelity))))

        return Interval(*(scale(end) - scale(limit) for end in result.infidelity))

    def _bracket(self, bare: str) -> Interval | None:
        """From the last rate shown to be better to the first that is shown not to be."""
        excess = {rate: self._excess(rate, bare) for rate in sorted(self.results)}
        # Noisy hardware makes distilling lose at the lowest rates too, before it starts to pay.
        start = next((rate for rate, each in excess.items() if each.high < -1e-9), 1.0)
        high = next((r for r, each in excess.items() if r > start and each.low > -1e-9), None)
        if high is None:
            return None
        low = max(r for r, each in excess.items() if r < high and each.high < 0)
        inside = [(r, each.value) for r, each in excess.items() if low <= r <= high]
        for (left, below), (right, above) in itertools.pairwise(inside):
            if below < 0 <= above:
                return Interval(left + (right - left) * below / (below - above), low, high)
        return Interval((low + high) / 2, low, high)

    def scan(self) -> None:
        grid = [rate for rate in _GRID if not math.isnan(self._family.option(rate))]
        if not grid:
            raise InputError("the channel's first option does not set how much noise there is")
        for first in range(0, len(grid), 4):
            self.evaluate(grid[first : first + 4], shots=_FIRST_SHOTS)
            if self._bracket("bare_infidelity_k") is not None:
                return

    def refine(self, bare: str) -> Interval | None:
        deadline = time.monotonic() + self._seconds
        # A gain at low rates alone takes more than the first shots to see.
        for rate in sorted(self.results, reverse=True):
            excess = self._excess(rate, bare)
            if excess.low < 0 < excess.high and self._bracket(bare) is None:
                self.evaluate([rate], rel_error=0.3, max_seconds=self._seconds / len(_GRID))
        point, shots = self._bracket(bare), _FIRST_SHOTS
        is_exact = all(each.stopped == "exact" for each in self.results.values())
        if point is not None and is_exact:
            point = self._solve(point, bare)
        while not is_exact and point and point.half_width > self._tolerance * point.value:
            if (left := deadline - time.monotonic()) <= 0:
                break
            shots *= 2
            step = 0.7 * self._tolerance * point.value
            below = point.value - max(step, (point.value - point.low) / 3)
            above = point.value + max(step, (point.high - point.value) / 3)
            rates = [rate for rate in (below, above) if point.low < rate < point.high]
            self.evaluate(rates, shots=shots, max_seconds=left / 2)
            point = self._bracket(bare)
        if point is not None:
            nearest = min(self.results, key=lambda rate: abs(rate - point.value))
            if getattr(self.results[nearest], bare) > _SATURATED:
                raise InputError(
                    "near the break-even point both fidelities are too small to compare; "
                    "use fewer parties"
                )
        return self._as_option(point)

    def so_far(self, bare: str) -> Interval | None:
        """The break-even point as far as the rates that were tried show it."""
        return self._as_option(self._bracket(bare))

    def _as_option(self, point: Interval | None) -> Interval | None:
        if point is None:
            return None
        value, *ends = map(self._family.option, point)
        return Interval(value, min(ends), max(ends))

    def note(self, bare: str) -> str:
        """What the rates that were tried show, besides the break-even point."""
        excess = [self._excess(rate, bare) for rate in sorted(self.results)]
        if not any(each.high < -1e-9 for each in excess):
            return "Distilling pays at none of the rates tried."
        if self._bracket(bare) is None:
            if excess[-1].high < -1e-9:
                return "Distilling was not seen to stop paying."
            last = max(rate for rate in self.results if self._excess(rate, bare).high < -1e-9)
            return (
                f"Distilling was not seen to stop paying. It pays at {self._family.spec(last)}, "
                "but with more noise the intervals show neither a gain nor a loss."
            )
        return "Distilling does not pay at the lowest rates either." if excess[0].low > 0 else ""

    def _solve(self, bracket: Interval, bare: str) -> Interval:
        """A result that needs no shots can still have an interval, and each end has its root."""
        from scipy.optimize import brentq

        def excess(rate: float, end: int) -> float:
            if rate not in self.results:
                self.evaluate([rate], shots=_FIRST_SHOTS)
            return self._excess(rate, bare)[end]

        def root(end: int) -> float:
            if excess(bracket.high, end) <= 0:
                return bracket.high
            return float(brentq(excess, *bracket[1:], args=(end,), rtol=np.float64(1e-10)))

        roots = [root(end) for end in range(3)]
        return Interval(roots[0], min(roots), max(roots))


def _answer(
    search: _Search, noise: str, find: Callable[[str], Interval | None], *caveats: str
) -> Breakeven:
    first = next(iter(search.results.values()))
    one = find("bare_infidelity")
    block = one if first.code["k"] == 1 else find("bare_infidelity_k")
    notes = {
        "breakeven": search.note("bare_infidelity"),
        "breakeven_k": search.note("bare_infidelity_k"),
    }
    if first.bare_heralded is not None:
        caveats += (
            "The bare copies here are kept even if a qubit is flagged as lost. Dropping those "
            "is a stronger rival; `distill run` weighs it.",
        )
    named = ("code", "state", "decoder", "seed", "versions", "protocol")
    details = {"format": FORMAT} | {key: getattr(first, key) for key in named}
    return Breakeven(one, block, details | {"noise": noise, "notes": notes, "caveats": [*caveats]})


@takes_options(set(DECLARED) - {"shots", "rel_error", "max_seconds"})
def breakeven(code: object = None, *, noise: str = "depolarizing", **options: Any) -> Breakeven:
    """Find the noise rates at which distilling stops paying.

    Args:
        code: As for `run`.
        noise: A spec without its first option, which is the rate that is varied.
        rel_error: The precision that is wanted of the rate. Default: 0.01.
        max_seconds: The time for each of the two rates. Default: 60.
        options: As declared.

    Raises:
        Interrupted: Ctrl-C or SIGTERM; its `breakeven` holds what was known by then.
    """
    asked = options_from(options | {"code": code, "noise": noise})
    with progress_function(asked.progress) as report:  # one bar for all of the search's runs
        return _find(_Search(dataclasses.replace(asked, progress=report)), noise)


def _find(search: _Search, noise: str) -> Breakeven:
    try:
        search.scan()
        return _answer(search, noise, search.refine)
    except KeyboardInterrupt:
        stop = Interrupted(list(search.results.values()))
        if search.results:
            caveat = "The search was interrupted: this is what the rates tried so far show."
            stop.breakeven = _answer(search, noise, search.so_far, caveat)
        raise stop from None
