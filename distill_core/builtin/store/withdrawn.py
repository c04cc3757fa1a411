"""Which results of earlier releases are known to be wrong, or may be.

The keys of their counts have changed, so no run resumes from them. Only the costs were wrong with
joint decoding, and those are not counts.
"""

import dataclasses
import re
from collections.abc import Iterator

from distill_core.model.note import Note
from distill_core.model.result import Result
from distill_core.model.tally import PlainData

# The codes of format 1's own plugins, none of which has very redundant checks.
_PLAIN_CODE = re.compile(
    r"(bb\d*|toric|surface|five-qubit|steane|shor|iceberg|repetition|lifted-product"
    r"|quantum-hamming|golay|qldpc)(:.*)?|hgp:(([ab]=)?(repetition|ring|hamming):\d+,?)+",
    re.IGNORECASE,
)
_PAULI_STRINGS = re.compile(r"([-+]?[IXYZ_]+,?)+")
_RATE = re.compile(r"(?:^|[,=])([\d.]+(?:e[-+]?\d+)?)", re.IGNORECASE)
# All that the recipe of annealing held in release 59872c9, which sought no rare kinds of failure.
_UNGUARDED_RECIPE = {"counting", "rung", "is_by_weight"}
_UNGUARDED = (
    "It may be far too low: it comes from unguarded annealing, which could miss a whole kind of "
    "failure, or a light error that traps the decoder. Run it again."
)
_DECAY_IN_LEVEL = (
    "It may be far too low: the decay during the sampled level's circuit was put on its inputs, "
    "where the code corrected it. Run it again."
)
_DECAY_IN_RECURRENCE = (
    "It may be too low: the decay during each step's CNOT was put before the gate, where the "
    "comparison detected it. Run it again."
)
_DECAY_AT_THE_HUB = (
    "It may be far too low: the decay during the circuits was put before them, where the code "
    "corrected it. Run it again."
)
_RIVALS = ("purify", "bbpssw", "dejmps", "recurrence", "bare")
_MEAN_WAITS = Note(
    "An earlier release gave each qubit its mean wait in memory. If any wait was random, this is "
    "an estimate, and can be off by a factor of 2 or more. Run it again to draw the real waits.",
    "accuracy",
)


def _decoders(name: str, settings: PlainData) -> Iterator[tuple[str, PlainData]]:
    """The kind and the settings of a decoder, and of each that it wraps."""
    yield name.partition(":")[0].strip().lower(), settings
    for value in settings.values():
        if isinstance(value, dict) and {"kind", "settings"} <= value.keys():
            yield from _decoders(value["kind"].rpartition(".")[2], value["settings"])


def _has_noise(spec: str | None) -> bool:
    return any(float(rate) for rate in _RATE.findall((spec or "").replace(" ", "")))


def _may_be_redundant(code: PlainData) -> bool:
    name = code["name"].replace(" ", "")
    if _PAULI_STRINGS.fullmatch(name):
        return bool(len(name.strip(",").split(",")) > code["n"] - code["k"])
    return not _PLAIN_CODE.fullmatch(name)


def _reasons(facts: PlainData, *, discards: bool) -> Iterator[str]:
    decoders = list(_decoders(facts["decoder"], facts["decoder_settings"]))
    has_noisy_gates, is_joint = _has_noise(facts["gate_noise"]), facts["decoding"] == "joint"
    if discards and has_noisy_gates:
        yield "Attempts were discarded on the noiseless judging round, which no real party has."

    is_correlated = any(kind == "mwpm" and own.get("correlated") for kind, own in decoders)
    if is_correlated or "sinter" in facts["versions"]:
        fault = "held errors with equal detectors and different observables"
        # On one block with perfect gates, two such errors make a logical operator of weight 2.
        distance = facts["code"]["d"]
        has_noisy_source = facts["source_noise"] not in (None, "none")
        if has_noisy_gates or (distance is not None and distance < 3):
            yield f"The decoder's error model {fault}, and the decoder kept an arbitrary one."
        elif distance is None or has_noisy_source or is_joint:
            yield f"It may be wrong: the decoder's error model may have {fault}."
    if any(
        kind == "sinter" and re.search("[:.]", str(own.get("decoder"))) for kind, own in decoders
    ):
        yield "It may be wrong: its counts may be from several versions of the decoder's module."

    if any(kind in ("bp4", "bposd") for kind, _ in decoders) and _may_be_redundant(facts["code"]):
        yield (
            "It may be wrong: bp4 and bposd failed far too often if a code's checks were very "
            "redundant, and the store does not hold the checks."
        )
    if is_joint:
        yield "Its costs leave out the syndromes that the parties send for joint decoding."


def reason(plan: PlainData) -> str | None:
    """Why a point of format 1 is withdrawn, or None if nothing is known against it."""
    discards = any(estimator["discards"] for estimator in plan["estimators"])
    reasons = list(_reasons(plan["facts"], discards=discards))
    return " ".join([*reasons, "Run it again."]) if reasons else None


def _reason_in_second_release(result: Result, point: PlainData, has_decay: bool) -> str | None:
    recipes = (method["data"] for job in point["jobs"] for method in job["methods"])
    is_annealed = result.assumption_free_limit is not None
    if is_annealed and any(set(recipe) == _UNGUARDED_RECIPE for recipe in recipes):
        return _UNGUARDED
    if not has_decay or "cycle=0s" in (result.timing or ""):
        return None
    if point["protocol"] == "hub":  # that release stored no kind of output
        return None if "output" in point["facts"] else _DECAY_AT_THE_HUB
    if result.versions.get("distill-purify") != "0.1.0":
        return None
    if point["protocol"] == "purify" and point["data"]["sampled"]:
        return _DECAY_IN_LEVEL
    return _DECAY_IN_RECURRENCE if point["protocol"] == "recurrence" else None


def marked(result: Result, point: PlainData) -> Result:
    """The result of a stored point, with what is known against it if release 59872c9 made it."""
    has_decay = result.timing is not None and "t1=inf,t2=inf" not in result.timing
    if why := _reason_in_second_release(result, point, has_decay):
        result = dataclasses.replace(result, withdrawn=why)
    is_old_rival = point["protocol"] in _RIVALS and result.versions.get("distill-purify") == "0.1.0"
    if has_decay and is_old_rival:
        result.notes.append(_MEAN_WAITS)
    return result
