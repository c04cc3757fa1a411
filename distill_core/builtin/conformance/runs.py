"""The conformance checks of methods and protocols, which are made by running them."""

import tempfile
from pathlib import Path
from typing import Any

from distill_core.builtin.conformance.common import FIVE_QUBIT, after_pickling, require
from distill_core.builtin.store.results import load
from distill_core.engine.protocol import Protocol, get_protocol
from distill_core.engine.session import run
from distill_core.errors import PluginError
from distill_core.model.result import Result
from distill_core.model.tally import Tally
from distill_core.model.task import Task
from distill_core.registry.resolve import get_method
from distill_core.sampling.executor import Executor
from distill_core.sampling.method import Method
from distill_core.sampling.work import Work

_USUAL = {"state": "XX,ZZ", "noise": "depolarizing:0.1", "seed": 1}


class _Splitting(Executor):
    """Runs each task in two halves, on a copy of the work as a remote worker would get it."""

    slots = 1

    def open(self, work: Work) -> None:
        self._work = after_pickling(work, "the method")
        self._ended: list[tuple[Task, Tally]] = []

    def submit(self, task: Task) -> None:
        middle = (task.start + task.stop) // 2
        tally = self._work(task._replace(stop=middle))
        tally.add(self._work(task._replace(start=middle)))
        self._ended.append((task, tally))

    def collect(self, timeout: float) -> list[tuple[Task, Tally]]:
        ended, self._ended = self._ended, []
        return ended

    def close(self) -> None:
        self._ended = []


def _run(options: dict[str, Any], **changes: object) -> Result:
    try:
        return run(**{"executor": "inline"} | options | changes)
    except PluginError as error:
        raise AssertionError(str(error)) from error


def _agree(first: Result, second: Result) -> bool:
    """Sums of probabilities may differ in their last digits with the order of the terms."""
    pairs = [*zip(first.infidelity, second.infidelity, strict=True), (first.yield_, second.yield_)]
    return all(abs(one - other) <= 1e-9 * abs(one) for one, other in pairs)


def _require_storable(options: dict[str, Any], who: str) -> None:
    with tempfile.TemporaryDirectory() as folder:
        store = Path(folder, "check.db")
        result, (loaded,) = _run(options, store=store), load(store)
    require(
        _agree(result, loaded),
        f"{who} gives another result from a store: keep all that it needs in its plain data, "
        "and mind that JSON turns tuples into lists and keys into text",
    )
    require(
        loaded.notes == result.notes,
        f"{who} cannot be rebuilt from a store: register its class itself as a factory",
    )


def check_method(method: Method | str, **options: object) -> None:
    """Check a method against enumeration, for repeatability, and through a store.

    Args:
        method: A spec or a `Method`. Only a spec is tried with a store.
        options: Options of `run` in place of the usual ones, which are the five-qubit code with
            `lookup`, Bell pairs and depolarizing noise at 0.1. Method `exact` must take them.
    """
    who = f"method {get_method(method).name}"
    usual = _USUAL | {"code": FIVE_QUBIT, "decoder": "lookup", "rel_error": 0.1}
    asked = usual | options | {"method": method}
    result, truth = _run(asked), _run(asked, method="exact").infidelity.value
    value, low, high = result.infidelity
    require(result.stopped != "time", f"{who} did not reach the precision in the time allowed")
    # Twice the half-width is four standard deviations, so a sound method passes with any seed.
    require(
        value - 2 * (value - low) - 1e-9 * truth
        <= truth
        <= value + 2 * (high - value) + 1e-9 * truth,
        f"{who} gives {value:.4g} [{low:.4g}, {high:.4g}], and enumeration gives {truth:.4g}",
    )
    require(
        _agree(result, _run(asked, executor=_Splitting())),
        f"{who} gives another result when its tasks are cut differently: seed each shot, or each "
        "fixed block of shots, from `task.entropy`",
    )
    if isinstance(method, str):
        _require_storable(asked, who)


def check_protocol(protocol: Protocol | str, **options: object) -> None:
    """Check a protocol on perfect and on noisy links, for repeatability, and through a store.

    Args:
        protocol: A spec or a `Protocol`. Only a spec is tried with a store.
        options: Options of `run` in place of the usual ones, which are Bell pairs, depolarizing
            noise at 0.1 and, if it takes a code, the five-qubit code.
    """
    built = get_protocol(protocol)
    who = f"protocol {built.name}"
    code = {"code": FIVE_QUBIT} if "code" in built.takes else {}
    asked = _USUAL | code | options | {"protocol": protocol}
    perfect = _run(asked, noise="none", source_noise=None, gate_noise=None, timing=None)
    require(perfect.infidelity.value == 0, f"{who} gives errors when nothing is noisy")
    result = _run(asked)
    require(result.infidelity.high > 0, f"{who} gives perfect copies over noisy links")
    require(
        len(result.logical_error_rate) == result.state["parties"],
        f"{who} must give one logical error rate for each party, or none",
    )
    require(
        result.infidelity_per_copy.value <= result.infidelity.high * (1 + 1e-9),
        f"{who} gives one copy a higher infidelity than all copies together",
    )
    again = _run(asked)
    require(_agree(result, again), f"{who} is different each time: seed any randomness")
    if isinstance(protocol, str):
        _require_storable(asked, who)
