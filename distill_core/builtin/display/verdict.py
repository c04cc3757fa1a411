"""Figures and verdicts in words. Nothing is claimed beyond what an interval shows."""

from __future__ import annotations

import dataclasses
import decimal
import math
from typing import Literal, NamedTuple

from distill_core.builtin.display.spec_numbers import has_decay, has_gate_noise
from distill_core.model.interval import Interval, figure, inline, rounded_towards
from distill_core.model.result import CodeSummary, Result
from distill_core.sampling.intervals import log_complement

Standing = Literal["better", "worse", "equal", "unclear", "trade-off", "withdrawn"]


class Comparison(NamedTuple):
    """How an infidelity stands against a rival's, and by how much, in words."""

    standing: Standing
    amount: str


def brief(interval: Interval) -> str:
    """The value alone, or the ends alone if they are far apart."""
    return figure(interval) if interval.is_wide else f"{interval.value:.4g}"


def yield_of(result: Result) -> Interval:
    """The yield, with its interval if the result has one."""
    return result.yield_interval or Interval.exact(result.yield_)


def code_name(code: CodeSummary) -> str:
    """Such as `steane [[7,1,3]]`."""
    numbers = filter(None, (code["n"], code["k"], code["d"]))
    return f"{code['name']} [[{','.join(map(str, numbers))}]]"


def _times(ratio: float, *, is_limit: bool = False) -> str:
    digits = next((d for d in range(3, 12) if ratio - 1 >= 10.0 ** (1 - d)), 12)  # never "1 times"
    if is_limit:  # a lower limit must not be rounded up
        ratio = rounded_towards(ratio, digits, decimal.ROUND_FLOOR)
    text = f"{ratio:,.0f}" if 999.5 <= ratio < 1e7 else f"{ratio:.{digits}g}"
    return f"at least {text} times" if is_limit else f"{text} times"


def _estimated_gain(infidelity: Interval, rival: float, counted_limit: float) -> str:
    """The interval rests on an assumption, so "at least" is said of the counted limit alone."""
    value, more = infidelity.value, ""
    if infidelity.is_wide:  # its value means little, so the nearer end stands in
        value, more = min(max(rival, infidelity.low), infidelity.high), " or more"
    if value > rival:
        return f"an estimated {_times(value / rival)}{more} higher"
    counted = "counting alone shows no gain"
    if 0 < counted_limit < rival:
        counted = f"counting alone shows {_times(rival / counted_limit, is_limit=True)}"
    return f"an estimated {_times(rival / value)}{more} lower ({counted})"


def comparison(
    infidelity: Interval, rival: float, assumption_free_limit: float | None = None
) -> Comparison:
    """An infidelity against an exact one, by the nearer end of its interval.

    With an `assumption_free_limit`, the interval rests on an assumption and gives an estimate.
    """
    value, low, high = infidelity
    is_exact = low == high
    if is_exact and abs(value - rival) <= 1e-9 * rival:
        return Comparison("equal", "the same")
    both = f"{inline(infidelity)}, against {rival:.4g}"
    if low <= rival <= high:
        return Comparison("unclear", both)
    is_better = high < rival
    large, small = (rival, high) if is_better else (low, rival)
    if small == 0 or math.isinf(large / small):
        amount = both
    elif assumption_free_limit is None:
        times = _times(large / small, is_limit=not is_exact)
        amount = f"{times} {'lower' if is_better else 'higher'}"
    elif value == 0 or math.isinf(rival / value):
        amount = f"an estimated {both}"
    else:
        amount = _estimated_gain(infidelity, rival, assumption_free_limit)
    return Comparison("better" if is_better else "worse", amount)


def _against(result: Result, rival: float) -> Comparison:
    return comparison(result.infidelity, rival, result.assumption_free_limit)


def heralded_infidelity(result: Result) -> float | None:
    """That of k bare copies, if those with a lost qubit are dropped and any are left."""
    heralded = result.bare_heralded
    if heralded is None or heralded["yield"] == 0:
        return None
    return abs(math.expm1(result.code["k"] * log_complement(heralded["infidelity"])))


def _against_best_rival(result: Result) -> Comparison:
    """Where bare copies with a lost qubit can be dropped, the yields count too."""
    rival = heralded_infidelity(result)
    if rival is None or result.bare_heralded is None:
        return _against(result, result.bare_infidelity_k)
    standing, amount = _against(result, rival)
    ours, theirs = yield_of(result), result.bare_heralded["yield"] * (1 + 1e-9)
    if standing in ("worse", "equal") and ours.high > theirs:
        standing = "trade-off" if ours.low > theirs else "unclear"
    return Comparison(standing, amount)


def standing(result: Result) -> Standing:
    """One word on distilling against the best way to send bare states."""
    return "withdrawn" if result.withdrawn else _against_best_rival(result).standing


_OPENINGS = {
    "better": "Distilling beats sending bare states",
    "worse": "Distilling is worse than sending bare states",
    "equal": "Distilling is no better than sending bare states",
    "unclear": "These shots cannot tell whether distilling beats sending bare states",
    "trade-off": "Distilling gives more copies, but no better ones, than sending bare states",
}


def _opening(result: Result) -> str:
    word, limit = standing(result), result.assumption_free_limit
    if word == "unclear" and result.stopped == "exact":
        return "The interval does not show whether distilling beats sending bare states"
    if word == "better" and limit is not None:
        counted = dataclasses.replace(result, infidelity=Interval(0, 0, limit))
        if standing(counted) != "better":
            return "Distilling is estimated to beat sending bare states"
    return _OPENINGS[word]


def left_out(result: Result) -> str:
    """What could reverse the verdict, as the end of its sentence."""
    if not result.distills or (result.gate_noise is None and result.timing is None):
        return ""
    if standing(result) in ("worse", "equal"):
        if has_decay(result) or (result.has_pair_links and has_gate_noise(result)):
            return ", leaving out the bare states' decay and gates (--protocol bare counts them)"
    elif result.output == "encoded" and (has_decay(result) or has_gate_noise(result)):
        return ", leaving out the errors of un-encoding the copies (--output bare counts them)"
    return ""


def verdict(result: Result) -> list[str]:
    """Sentences on whether distilling pays."""
    if result.withdrawn:
        return [f"This result is withdrawn: {result.withdrawn}"]
    if not result.distills:
        return []
    k, heralded, caveat = result.code["k"], result.bare_heralded, left_out(result)
    subject = f"the infidelity of {k} copies" if k > 1 else "the infidelity"
    opening = _opening(result)
    plain = _against(result, result.bare_infidelity_k)
    if heralded is not None and heralded["yield"] > 0:
        return [
            f"{opening} and dropping those that lose a qubit: {subject} is "
            f"{_against_best_rival(result).amount}{caveat}. "
            f"The yield is {brief(yield_of(result))}, against {heralded['yield']:.4g}.",
            f"If no bare copy may be dropped, {subject} is {plain.amount}.",
        ]
    lines = [f"{opening}: {subject} is {plain.amount}{caveat}."]
    if k > 1:
        amount = _against(result, result.bare_infidelity).amount
        together = f"the infidelity of the {k} together is {amount}"
        lines.append(f"Against a single bare copy, {together}{caveat and ', on the same terms'}.")
    return lines
