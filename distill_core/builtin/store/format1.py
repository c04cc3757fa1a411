"""Reads the points of format 1. Its rows are never rewritten, and its counts need no change."""

from collections import Counter

from distill_core.builtin.store import withdrawn
from distill_core.model.tally import PlainData

_ROUTING = ("change_of_basis", "routes", "party_routes", "links")
# Format 1 has no field for local gates. This entry of its notes is its only record that there were.
_LOCAL_GATES = "Local gates turn the state into a CSS state; `distill check` lists them."


def _job(estimator: PlainData) -> PlainData:
    """Format 1 named one of five methods, and its `auto` meant direct, then stratified."""
    names = ["direct", "stratified"] if estimator["method"] == "auto" else [estimator["method"]]
    plain = {"keys": [estimator["keys"]], "data": {}}
    by_weight = {
        "keys": [estimator["strata_keys"]],
        "data": {"chances": estimator["chances"], "sizes": estimator["sizes"]},
    }
    methods = [
        {"method": name, "discards": estimator["discards"]}
        | (by_weight if name == "stratified" else plain)
        for name in names
    ]
    return {"key": estimator["keys"], "methods": methods}


def migrated(plan: PlainData) -> PlainData:
    """A stored point in the current format, whichever it was written in."""
    if "estimators" not in plan:
        return plan
    code = plan["facts"]["code"]
    jobs = [job for route in plan["party_routes"] for job in plan["routes"][route]]
    return {
        "facts": plan["facts"] | {"withdrawn": withdrawn.reason(plan)},
        "protocol": "hub",
        "state": plan["state"],
        "data": {key: plan[key] for key in _ROUTING} | {"n": code["n"], "k": code["k"]},
        "uses": list(Counter(jobs if plan["party_routes"] else [0]).items()),
        "local_gates": None if _LOCAL_GATES in plan["facts"]["notes"] else [],
        "jobs": [_job(estimator) for estimator in plan["estimators"]],
    }
