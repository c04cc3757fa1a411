"""What `distill check` prints: the answer, and then what it rests on."""

from distill_core.builtin.display.verdict import code_name
from distill_core.builtin.explain.abridging import Abridger
from distill_core.layout import aligned, table_width, wrapped
from distill_core.model.tally import PlainData

_MAX_ITEMS = 8


def _in_general(answer: PlainData) -> str:
    name = answer["code"]["name"]
    if answer["identical_basis"]:
        return f"{name} distils every stabilizer state."
    if answer["pure_basis"]:
        return (
            f"{name} distils every CSS state, and every state that single-qubit gates make CSS. "
            "Try another with --state."
        )
    return f"{name} is not sure to distil any whole class of states. Try one with --state."


def _survey_sentences(survey: PlainData) -> list[str]:
    failures = survey["not_distilled"]
    lines = [
        f"{'No' if failures else 'Yes'}, it distils {survey['distilled']:,} of the "
        f"{survey['total']:,} states of {survey['parties']} parties; "
        f"{survey['need_local_gates']:,} of those need local gates."
    ]
    if failures:
        lines.append(
            f"It fails, whatever the signs, on {' and '.join(failures[:3])}; --json lists all."
        )
    return lines


def _distance_sentences(distance: PlainData | None) -> list[str]:
    if distance is None:
        return [
            "The circuit's distance is not known: either no faults can spoil a copy unseen, "
            "or this hardware cannot search for them."
        ]
    low, high, rounds = distance["low"], distance["high"], distance["rounds"]
    if high is None:
        size = f"at least {low}"
    else:
        size = str(low) if low == high else f"between {low} and {high}"
    return [
        f"The circuit's distance is {size}, with {rounds} {'round' if rounds == 1 else 'rounds'} "
        f"and {distance['decoding']} decoding. That is the fewest faults that spoil a copy and "
        "flip no detector.",
        *distance["notes"],
    ]


def _sentences(answer: PlainData) -> list[str]:
    if "all_states" in answer:
        return _survey_sentences(answer["all_states"])
    if "state" not in answer:
        return [_in_general(answer)]
    if not answer["distills"]:
        return [f"No: {answer['reason']}"]
    lines = [f"Yes, it distils {answer['state']['name']}: {answer['reason']}."]
    if "circuit_distance" in answer:
        lines += _distance_sentences(answer["circuit_distance"])
    return lines


def _frame(answer: PlainData, abridger: Abridger) -> str:
    if answer["frame"] is None:
        return "not worked out, since the network is too large"
    room = table_width() // 2
    repairs = [
        f"{abridger.operator(pauli, room)} on copy {copy}"
        for copy, pauli in enumerate(answer["frame"], 1)
        if set(pauli) != {"I"}
    ]
    for each in answer["conditional_frame"]:
        outcomes = ", ".join(abridger.few([str(o) for o in each["outcomes"]], _MAX_ITEMS))
        repairs.append(
            f"{abridger.operator(each['pauli'], room)} on copy {each['copy']} "
            f"if the hub's outcomes [{outcomes}] have an odd sum"
        )
    return "; ".join(abridger.few(repairs, _MAX_ITEMS)) or "none is needed"


def _basis_lines(basis: dict[str, list[str]], abridger: Abridger) -> list[str]:
    lines = []
    for index, pair in enumerate(zip(basis["x"], basis["z"], strict=True), 1):
        for letter, text in zip("XZ", pair, strict=True):
            label = f"logical {letter}{index:<3} "
            lines.append(label + abridger.operator(text, table_width() - len(label)))
    return abridger.few(lines, _MAX_ITEMS)


def check_text(answer: PlainData) -> str:
    """The answer of `check`, fitted to the terminal."""
    pure, identical, abridger = answer["pure_basis"], answer["identical_basis"], Abridger()
    rows = [
        ("code", code_name(answer["code"])),
        ("pure-X/pure-Z basis", "yes, so it distils every CSS state" if pure else "no"),
        ("identical supports", "yes, so it distils every state" if identical else "no"),
    ]
    sentences = _sentences(answer)
    if gates := answer.get("local_gates"):
        listed = " ".join(abridger.few(gates, 4 * _MAX_ITEMS))
        sentences.append(f"Local gates, which the hub applies and each party undoes: {listed}")
    if "frame" in answer:
        rows.append(("Pauli frame", _frame(answer, abridger)))
    lines = [wrapped("\n".join([*sentences, *answer["notes"]])), "", aligned(rows)]
    if basis := answer.get("basis") or identical or pure:
        lines += ["", *_basis_lines(basis, abridger)]
    return "\n".join([*lines, *abridger.footnote()])
