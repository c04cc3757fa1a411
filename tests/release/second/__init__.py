"""What release 59872c9 recorded."""

from pathlib import Path

from release import first
from release.points import LOSSY, QUICK, SOURCE, point

COMMIT = "59872c9"
DATA = Path(__file__).parent

MODULES = [
    *first.MODULES,
    "distill_core.commands",
    "distill_core.sampling",
    "distill_design",
    "distill_purify",
    "distill_rare",
    "distill_sinter",
]
COMMANDS = [*first.COMMANDS, "design"]
JSON_LINES = [
    *first.JSON_LINES,
    "export s.db --channels --json",
    "export s.db --copy-errors --json",
    "check --code steane --gate-noise 0.001 --json",
    f"run --code five-qubit --noise fiber:2+depolarizing:0.01 --timing t2=1s {QUICK}",
    f"run --protocol dejmps --state bell --noise fiber:2+depolarizing:0.01 --timing t2=1s {QUICK}",
    f"run --protocol recurrence:X/Z {QUICK}",
    f"run --code toric:3 --noise depolarizing:0.001 --method anneal --rel-error 0.5 {QUICK}",
    f"design --target 1e-3 --memory 3 --state bell {QUICK}",
    f"design --target 1e-9 --memory 2 --state bell {QUICK}",
]

ONE_LINK = {"state": "bell", "links": {1: "none"}}
TIMING = "period=1us,cycle=10us,t2=100ms"
FIBER = "fiber:2+depolarizing:0.01"
GATES = {"state": "bell", "gate_noise": 0.001}


def rival(protocol, noise, **more):
    return {"protocol": protocol, "noise": noise} | more


# These must keep their results and their keys. No two share a stream, so one store holds them all.
SOUND = {
    "exact lookup": point("five-qubit", "lookup", "exact", "depolarizing:0.1"),
    "exact ml, loss": point("five-qubit", "ml", "exact", LOSSY, state="ring:5"),
    "exact detect": point("iceberg:4", "detect", "auto", "depolarizing:0.03"),
    "exact ml, relays": point("steane", "ml", "auto", "biased:0.02,5", topology="chain:correct"),
    "exact ml, joint": point(
        "five-qubit", "ml", "auto", "depolarizing:0.08", state="bell", decoding="joint"
    ),
    "direct bposd": point("bb72", "bposd", "direct", "depolarizing:0.04", 1000),
    "direct correlated": point(
        "surface:3", "mwpm:correlated=true", "direct", "depolarizing:0.05", 2000
    ),
    "direct limit": point("toric:3", "limit:1,mwpm", "direct", "depolarizing:0.05", 2000),
    "direct lookup, source": point("steane", "lookup", "direct", "bitflip:0.03", 3000, **SOURCE),
    "stratified mwpm": point("toric:5", "mwpm", "stratified", "depolarizing:0.01", 5000),
    "auto, stays direct": point("surface:5", "mwpm", "auto", "depolarizing:0.05"),
    "circuit ml, loss": point("steane", "ml", "circuit", LOSSY, 2000, state="line:3"),
    # Nothing is tried again here, so every wait is fixed.
    "timing": point("five-qubit", "lookup", "auto", "depolarizing:0.01", timing=TIMING),
    "timing, fibre": point("steane", "ml", "auto", FIBER, timing=TIMING),
    "purify": rival("purify:XXI,IXX/YY/S/XX/iceberg:6", "depolarizing:0.0125", **ONE_LINK),
    "purify, ghz": rival("purify:ZZ/XX", "depolarizing:0.03"),
    "purify, corrects": rival("purify:five-qubit@lookup", "depolarizing:0.02", **ONE_LINK),
    "purify, gates": rival("purify:ZZ/XX", "depolarizing:0.03", gate_noise=0.01, **ONE_LINK),
    "dejmps": rival("dejmps:2", "biased:0.05,10", state="bell"),
    "bbpssw": rival("bbpssw:2", "depolarizing:0.05", state="bell"),
    "recurrence": rival(
        "recurrence:X/Z/X", "depolarizing:0.03", state="ghz:4", source_noise="depolarizing:0.01"
    ),
    "bare": rival("bare", LOSSY),
}
# A decoder may come to answer otherwise under a new version. What was stored keeps its figures.
TUNED = {
    "bp4": point("bb72", "bp4", "direct", "depolarizing:0.05", 1000),
    "lookup, gates": point("steane", "lookup", "auto", "depolarizing:0.01", 2000, **GATES),
    "mwpm, gates": point("toric:3", "mwpm", "auto", "depolarizing:0.01", 2000, rounds=2, **GATES),
    "detect, gates": point("iceberg:4", "detect", "auto", "depolarizing:0.003", 2000, **GATES),
    "bposd, gates": point("surface:3", "bposd", "auto", "depolarizing:0.01", 1000, **GATES),
}
# These rest on annealing or on mean waits, so their figures may be corrected or withdrawn.
DOUBTFUL = {
    "anneal": point("toric:4", "mwpm", "anneal", "depolarizing:0.0001", rel_error=0.5),
    "detect, timing": point("iceberg:4", "detect", "auto", "depolarizing:0.01", timing=TIMING),
    "dejmps, timing": rival("dejmps:2", FIBER, state="bell", timing=TIMING),
    "recurrence, timing": rival("recurrence:X/Z", FIBER, timing=TIMING),
    "bare, timing": rival("bare", FIBER, timing=TIMING),
    "sampled level, timing": rival(
        "purify:surface:7@mwpm", "depolarizing:0.001", shots=2000, timing="t2=100ms", **ONE_LINK
    ),
}
STORES = {"tuned": TUNED, "doubtful": DOUBTFUL}


def input_files():
    return {}
