"""What `distill trace` prints: how the attempt ended, and then each stage of it."""

from distill_core.builtin.explain.abridging import Abridger
from distill_core.layout import aligned, table_width, wrapped
from distill_core.model.tally import PlainData

_MAX_LINES = 24  # the Steane code with three parties is shown whole
_MAX_SHORTENED_LINES = 6
_NARROWEST_CELL = 16
_STAGES = {
    "prepare": "The hub prepares the raw copies. Each group of letters is one party's block.",
    "project": "The hub measures the checks on each block (alpha) and applies the Pauli frame.",
    "distribute": "The blocks travel, and errors strike.",
    "recover": "Each receiver measures the checks (beta), decodes gamma = alpha + beta, recovers.",
}
_VERDICTS = {
    "success": "every logical stabilizer has its sign, so the parties share the state.",
    "failure": "the parties hold an orthogonal state. These stabilizers do not hold:",
    "discarded": "the decoder throws this attempt away.",
}


def _operator_lines(label: str, operators: list[str], abridger: Abridger) -> list[str]:
    margin = f"  {label:<8} " if label else "  "
    room = table_width() - len(margin)
    shortened = [abridger.operator(text, room) for text in operators]
    most = _MAX_LINES if shortened == operators else _MAX_SHORTENED_LINES
    return [margin + text for text in abridger.few(shortened, most)]


def _correction_lines(corrections: list[PlainData], abridger: Abridger) -> list[str]:
    room = max(_NARROWEST_CELL, table_width() // 4)
    rows = [["  party", "alpha", "error", "beta", "gamma", "recovery", "logical error"]]
    notes = []
    if len(corrections[0]["alpha"]) > room:
        notes.append("For alpha, beta and gamma, the table says how many of the bits are 1.")
    if len(corrections) > _MAX_LINES:
        notes.append(f"Of {len(corrections)} parties, {_MAX_LINES} are shown, failures first.")
        corrections = sorted(corrections, key=_has_succeeded)[:_MAX_LINES]
    for each in corrections:
        alpha, beta, gamma = (abridger.bits(each[key], room) for key in ("alpha", "beta", "gamma"))
        error, recovery = (abridger.operator(each[key], room) for key in ("error", "recovery"))
        if each["erased"]:
            erased = abridger.few([str(qubit) for qubit in each["erased"]], 6)
            error += f" (erased: {', '.join(erased)})"
        rows.append(
            [f"  {each['party']}", alpha, error, beta, gamma, recovery, _left(each, abridger, room)]
        )
    return [*map(wrapped, notes), aligned(rows), ""]


def _has_succeeded(correction: PlainData) -> bool:
    return not correction["discard"] and set(correction["logical_error"] or "") == {"I"}


def _left(correction: PlainData, abridger: Abridger, room: int) -> str:
    if correction["discard"]:
        return "discarded"
    if correction["logical_error"] is None:
        return "not corrected"
    return abridger.operator(correction["logical_error"], room)


def trace_text(shot: PlainData) -> str:
    """The answer of `trace`, fitted to the terminal."""
    abridger = Abridger()
    lines = [wrapped(f"Verdict: {shot['verdict']}: {_VERDICTS[shot['verdict']]}")]
    if shot["verdict"] == "failure":
        lines += _operator_lines("", shot["flipped"], abridger) or ["  a block's checks"]
    parts = ", ".join(f"{key} {shot[key]}" for key in ("code", "state", "decoder", "seed"))
    lines += ["", wrapped(parts)]
    if gates := abridger.few(shot["local_gates"], _MAX_LINES):
        lines.append(wrapped(f"The hub applies the local gates {' '.join(gates)}."))
    leg = 0
    for number, stage in enumerate(shot["stages"], 1):
        lines += ["", wrapped(f"{number}. {_STAGES[stage['stage']]}")]
        if stage["stage"] == "recover":
            leg += 1
            lines += _correction_lines(
                [c for c in shot["corrections"] if c["leg"] == leg], abridger
            )
        label = "logical" if stage["checks"] else "raw"
        lines += _operator_lines("check", stage["checks"], abridger)
        lines += _operator_lines(label, stage["stabilizers"], abridger)
    return "\n".join([*lines, *abridger.footnote()])
