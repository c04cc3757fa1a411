"""A whole recipe as one word, which a spec can carry and no shell needs quoted.

Dots part the instructions, and dashes their targets: `node1-0.node2-1.pair0-1` is one raw pair.
`check1-2` is `DETECTOR rec[-1] rec[-2]`. Elsewhere `r1` is `rec[-1]`, and `n1` is `!1`.
"""

from __future__ import annotations

import re

from distill_core import InputError
from distill_recipes.reading import IDEAL, raw_pair, stim_lines
from distill_recipes.steps import Kind, Script

_INSTRUCTION = re.compile(r"(node|pair|check|[A-Z_]+(?:ideal)?)([rn]?\d+(?:-[rn]?\d+)*)")


def is_one_line(text: str) -> bool:
    return re.match(r"node\d+-\d", text) is not None


def to_one_line(script: Script) -> str:
    words = []
    for node in sorted(set(script.nodes.values())):
        qubits = sorted(qubit for qubit, at in script.nodes.items() if at == node)
        words.append(f"node{node}-" + "-".join(map(str, qubits)))
    previous = ""
    for step, line in zip(script.steps, stim_lines(script), strict=True):
        name, *targets = re.sub(r"[][]", "", line.replace("rec[-", "r")).replace("!", "n").split()
        if step.kind is Kind.PAIR:
            words.append("pair{}-{}".format(*step.qubits))
        elif step.kind is Kind.CHECK:
            words.append("check" + "-".join(targets).replace("r", ""))
        elif name == previous:
            words[-1] += "-" + "-".join(targets)
        else:
            words.append(name + "-".join(targets))
        previous = "" if step.kind is Kind.PAIR else name
    return ".".join(words)


def from_one_line(text: str) -> str:
    """The recipe in Stim's format."""
    lines = []
    for word in text.split("."):
        found = _INSTRUCTION.fullmatch(word)
        name, targets = (found[1], found[2].split("-")) if found else ("", [])
        if not found or (name == "pair" and len(targets) != 2):
            raise InputError(f"{word[:40]!r} is no step of a recipe in one line")
        if name == "node":
            lines.append(f"QUBIT_COORDS({targets[0]}) {' '.join(targets[1:])}")
        elif name == "pair":
            lines.append(raw_pair(*targets))
        elif name == "check":
            lines.append("DETECTOR " + " ".join(f"rec[-{each}]" for each in targets))
        else:
            spelt = re.sub(r"r(\d+)", r"rec[-\1]", " ".join(targets)).replace("n", "!")
            lines.append(f"{name.replace('ideal', IDEAL)} {spelt}")
    return "\n".join(lines) + "\n"
