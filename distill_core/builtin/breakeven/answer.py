"""The break-even points, and how they are shown."""

from __future__ import annotations

from typing import NamedTuple

from distill_core.builtin.display.result_sheet import Rows
from distill_core.builtin.display.results import shortened
from distill_core.builtin.display.sheet import Sheet
from distill_core.builtin.display.verdict import code_name
from distill_core.model.interval import Interval, figure, inline
from distill_core.model.tally import PlainData


class Breakeven(NamedTuple):
    """Where all k distilled copies become worse than one bare copy, and than k bare copies.

    Either is None if distilling never pays, or never stops; `details["notes"]` says which.
    """

    breakeven: Interval | None
    breakeven_k: Interval | None
    details: PlainData

    def to_json(self) -> PlainData:
        """The object that `--json` prints."""
        points = {"breakeven": self.breakeven, "breakeven_k": self.breakeven_k}
        return self.details | {key: point and point._asdict() for key, point in points.items()}

    def __repr__(self) -> str:
        return _in_a_line(self)

    def _repr_html_(self) -> str:
        return breakeven_sheet(self).html()


def _in_a_line(found: Breakeven) -> str:
    """What was run, and its break-even points."""
    one, block = ("none" if point is None else inline(point) for point in found[:2])
    code = found.details["code"]
    what = code["name"] if found.details["protocol"] == "hub" else found.details["protocol"]
    text = f"{one} with one bare copy"
    if code["k"] > 1:
        text += f", {block} with {code['k']}"
    return f"<Breakeven of {shortened(what)}, {shortened(found.details['noise'])}: {text}>"


def breakeven_sheet(found: Breakeven) -> Sheet:
    """The break-even points, and what they mean."""
    about = found.details
    k = about["code"]["k"]
    rows: Rows = [
        ("protocol", None if about["protocol"] == "hub" else about["protocol"]),
        ("code", None if about["code"]["name"] == "none" else code_name(about["code"])),
        ("state", about["state"]["name"]),
        ("decoder", None if about["decoder"] == "none" else about["decoder"]),
        ("noise", about["noise"]),
        ("", ""),
    ]
    rivals = [("one bare copy", found.breakeven, about["notes"]["breakeven"])]
    if k > 1:
        rivals.append((f"{k} bare copies", found.breakeven_k, about["notes"]["breakeven_k"]))
    subject = f"all {k} distilled copies together" if k > 1 else "a distilled copy"
    notes = [
        f"Bare copies are sent without distilling. A break-even is the noise at which {subject} "
        "can no longer beat them."
    ]
    for rival, point, note in rivals:
        rows.append((f"break-even with {rival}", figure(point) if point else "none"))
        if note:
            notes.append(f"Against {rival}: {note}" if k > 1 else note)
    shown = [(label, text) for label, text in rows if text is not None]
    return Sheet(shown, notes=[*notes, *about["caveats"]])
