"""The part on the search for recipes: published marks, and the time of large questions."""

import time
from collections.abc import Iterator
from typing import Any

import distill_core
from distill_recipes import FoundRecipe, find_recipes
from harness import Row, Scale

AT_HUB: dict[str, Any] = {"links": {1: "none"}}
PEERS: dict[str, Any] = {"state": "ghz:4", "topology": "mesh"}


def _hardware(fidelity: float, gate: float, measure: float) -> dict[str, Any]:
    gates = f"gate={gate},measure={measure},idle=0,reset=0"
    return {"noise": f"pairs:fidelity={fidelity}", "gate_noise": gates}


def _search(options: dict[str, Any], **question: Any) -> tuple[list[FoundRecipe], str]:
    start = time.process_time()
    found = find_recipes(distill_core.experiment(protocol="fusion", **options), **question)
    return found, f"{time.process_time() - start:.1f} s"


def _to_reach(options: dict[str, Any], memory: int, target: float, cost: str = "pairs") -> str:
    found, seconds = _search(options, memory=memory, target=target, cost=cost)
    lowest = f"the lowest is {found[0].infidelity:.3g}; {seconds}"
    if not (reaching := [each for each in found if each.infidelity <= target]):
        return f"not reached; {lowest}"
    best = min(reaching, key=lambda each: each.cost)
    return f"{best.infidelity:.3g} from {best.cost:.4g} pairs; {lowest}"


def measure() -> Iterator[Row]:
    pair = {"state": "bell", **AT_HUB, **_hardware(0.9, 0.009375, 0.01)}
    yield "a pair, 3 qubits; 0.9, 0.009375, 0.01; to 0.01", _to_reach(pair, 3, 0.01)
    if Scale.share < 1:
        return
    star = {"state": "ghz:3", **AT_HUB, **_hardware(0.96, 0.002, 0.001)}
    case = "`ghz:3`, party 1 at the hub, 4 qubits; 0.96, 0.002, 0.001; to 0.00345"
    yield case, _to_reach(star, 4, 0.00345)
    for name, rate in (("expedient", 0.006), ("stringent", 0.0075)):
        options = PEERS | _hardware(0.9, rate, rate)
        built = distill_core.experiment(protocol=name, **options)
        theirs = built.protocol.evaluate(built)
        mark = f"{theirs.infidelity:.3g} from {sum(theirs.pairs.values()):.4g} pairs"
        case = f"`ghz:4` on a mesh, 3 qubits; 0.9, {rate}, {rate}; `{name}` gives {mark}"
        yield case, _to_reach(options, 3, theirs.infidelity)
    for size, mark in ((14, "0.011294"), (22, "0.001505"), (42, "0.000104")):
        case = (
            f"`ghz:4` on a mesh, 6 qubits; 0.9, 0, 0; de Bone et al. give {mark} from {size} pairs"
        )
        yield case, _to_reach(PEERS | _hardware(0.9, 0, 0), 6, float(mark), "size")
    large = {"state": "ghz:5", **_hardware(0.95, 0.001, 0.001)}
    unequal = {party: f"pairs:fidelity={0.89 + party / 50:.2f}" for party in range(1, 6)}
    for case, where in (
        ("party 1 at the hub", AT_HUB),
        ("five unequal links to a hub that is no party", {"links": unequal}),
    ):
        yield (
            f"`ghz:5`, {case}, 6 qubits; about 0.95, 0.001, 0.001; to 0.01",
            _to_reach(large | where, 6, 0.01),
        )
