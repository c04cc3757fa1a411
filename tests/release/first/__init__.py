"""What release 1a82f4d recorded."""

import itertools
from pathlib import Path

import stim

import distill_core
from release.points import LOSSY, QUICK, SOURCE, point

COMMIT = "1a82f4d"
DATA = Path(__file__).parent

MODULES = [
    "distill_core",
    "distill_core.algebra",
    "distill_core.protocol",
    "distill_core.testing",
    "distill_ghz",
    "distill_plot",
]
COMMANDS = "run sweep breakeven check trace circuit export merge list new plot".split()  # noqa: SIM905
JSON_LINES = [
    f"run --code steane --decoder ml --topology chain --link 2=dephasing:0.1 --store s.db {QUICK}",
    f"run --code steane --decoder detect --method direct --shots 500 --store s.db {QUICK}",
    f"run --code steane --decoder lookup --gate-noise 0.001 --shots 500 {QUICK}",
    f"run --code steane --decoder lookup --source-noise bitflip:0.01 --shots 500 {QUICK}",
    f"sweep --code five-qubit --state ghz:2..3 {QUICK}",
    f"breakeven --code five-qubit {QUICK}",
    "check --code steane --state XY,ZZ --json",
    "check --code YY --state ghz:3 --json",
    "check --code YY --state ghz:4 --json",
    "check --code iceberg:4 --state line:3 --json",
    "check --code five-qubit --all-states 2 --json",
    "trace --code five-qubit --state bell --error 2=XXIII --seed 1 --json",
    "trace --code steane --decoder ml --noise erasure:0.3 --seed 1 --json",
    "export s.db --json",
    "list --json",
]

# These must keep their results and their keys. No two share a stream, so one store holds them all.
SOUND = {
    "exact lookup": point("five-qubit", "lookup", "exact", "depolarizing:0.1"),
    "exact ml, loss": point("five-qubit", "ml", "exact", LOSSY, state="ring:5"),
    "exact detect": point("iceberg:4", "detect", "auto", "depolarizing:0.03"),
    "exact ml, relays": point("steane", "ml", "auto", "biased:0.02,5", topology="chain:correct"),
    "direct lookup": point("steane", "lookup", "direct", "depolarizing:0.05", 70_001),
    "direct lookup, dense": point("shor", "lookup", "direct", "depolarizing:0.3", 3000),
    "direct ml, loss": point("steane", "ml", "direct", LOSSY, 5000),
    "direct mwpm": point("toric:4", "mwpm", "direct", "depolarizing:0.06", 5000),
    "direct mwpm, loss": point("surface:3", "mwpm", "direct", LOSSY, 1000),
    "direct mwpm, relays": point(
        "toric:3", "mwpm", "direct", "depolarizing:0.02", 3000, topology="repeater:3"
    ),
    "direct detect": point("iceberg:6", "detect", "direct", "depolarizing:0.04", 5000),
    "direct lookup, links": point(
        "five-qubit", "lookup", "direct", "pauli:0.02,0,0.05", 3000, links={1: "none", 2: LOSSY}
    ),
    "direct lookup, source": point("steane", "lookup", "direct", "bitflip:0.03", 5000, **SOURCE),
    "direct ml, source": point("five-qubit", "ml", "direct", "depolarizing:0.02", 5000, **SOURCE),
    "stratified lookup": point("shor", "lookup", "stratified", "depolarizing:0.01", 5000),
    "stratified mwpm": point("toric:5", "mwpm", "stratified", "depolarizing:0.01", 20_000),
    "stratified ml, loss": point("shor", "ml", "stratified", LOSSY, 2000),
    "stratified detect": point("iceberg:8", "detect", "stratified", "depolarizing:0.01", 5000),
    "stratified lookup, source": point(
        "five-qubit", "lookup", "stratified", "depolarizing:0.005", 5000, **SOURCE
    ),
    "auto, stays direct": point("surface:5", "mwpm", "auto", "depolarizing:0.05"),
    "auto, turns stratified": point("surface:5", "mwpm", "auto", "depolarizing:0.003"),
    "circuit lookup": point("five-qubit", "lookup", "circuit", "depolarizing:0.07", 3000),
    "circuit ml, loss": point("steane", "ml", "circuit", LOSSY, 3000, state="line:3"),
    "circuit mwpm, relays": point(
        "toric:3", "mwpm", "circuit", "depolarizing:0.03", 3000, topology="chain:correct"
    ),
    "circuit detect": point("iceberg:4", "detect", "circuit", "depolarizing:0.05", 3000),
    "circuit lookup, source": point("steane", "lookup", "circuit", "bitflip:0.04", 3000, **SOURCE),
}

GATES = {"state": "bell", "gate_noise": 0.001}
# The release got these wrong, or may have.
WRONG = {
    "detect, gates": point("iceberg:4", "detect", "auto", "depolarizing:0.003", 2000, **GATES),
    "limit, gates": point("surface:3", "limit:1,mwpm", "auto", "depolarizing:0.003", 2000, **GATES),
    "sinter, gates": point(
        "toric:3", "sinter:pymatching", "auto", "depolarizing:0.01", 2000, **GATES
    ),
    "sinter": point("surface:3", "sinter:pymatching", "direct", "depolarizing:0.05", 2000),
    "sinter module": point(
        "surface:3", "sinter:release.points:Idle", "direct", "depolarizing:0.05", 2000
    ),
    "correlated, gates": point(
        "toric:3", "mwpm:correlated=true", "auto", "depolarizing:0.01", 2000, **GATES
    ),
    "correlated": point("surface:3", "mwpm:correlated=true", "direct", "depolarizing:0.05", 2000),
    "correlated in limit": point(
        "surface:3", "limit:1,(mwpm:correlated=true)", "direct", "depolarizing:0.05", 2000
    ),
    "bp4, redundant": point("redundant.txt", "bp4", "direct", "depolarizing:0.03", 2000),
    "bposd, redundant": point("redundant.txt", "bposd", "direct", "depolarizing:0.03", 2000),
    "joint": point("five-qubit", "ml", "auto", "depolarizing:0.1", state="bell", decoding="joint"),
}
# These share the store of the wrong ones, and nothing is known against them.
NEIGHBOURS = {
    "bp4": point("bb72", "bp4", "direct", "depolarizing:0.03", 2000),
    "mwpm, gates": point("toric:3", "mwpm", "auto", "depolarizing:0.01", 2000, **GATES),
    "detect": point("iceberg:4", "detect", "auto", "depolarizing:0.003", state="bell"),
}
STORES = {"wrong": WRONG | NEIGHBOURS}


def redundant_checks():
    """The checks of bb72, and each product of two of the same type that overlap."""
    checks = distill_core.get_code("bb72").checks
    rows = [*checks, *(a ^ b for a, b in itertools.combinations(checks, 2) if (a & b).any())]
    halves = [row.astype(bool).reshape(2, -1) for row in rows]
    return "\n".join(str(stim.PauliString.from_numpy(xs=x, zs=z)) for x, z in halves)


def input_files():
    return {"redundant.txt": redundant_checks()}
