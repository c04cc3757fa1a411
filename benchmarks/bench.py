"""Measures speed and accuracy, and writes the tables that docs/performance.md has a place for."""

import argparse
import importlib
import os
import platform
import re
import sys
import time
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path

import against_release
import main_path
import waiting
from harness import Row, Scale
from interpreters import ROOT, UnavailableError, processor_facts

Part = Callable[[], Iterable[Row]]

PAGE = ROOT / "docs" / "performance.md"


def _measure(module: str, *arguments: Path) -> Iterable[Row]:
    rows: Iterable[Row] = importlib.import_module(module).measure(*arguments)
    return rows


def all_parts(circuits: Path | None) -> dict[str, Part]:
    """By name. Those in files of their own are there if the file is."""
    parts: dict[str, Part] = {
        "speed": main_path.speed,
        "scaling": main_path.scaling,
        "accuracy": main_path.accuracy,
        "others": main_path.others,
        "sinter": main_path.sinter,
        "hard_shots": against_release.hard_shots,
        "release": against_release.everyday,
        "noisy_gates": against_release.noisy_gates,
        "perfect_gates": against_release.perfect_gates,
        "latency": waiting.latency,
    }
    further = {"light_errors": (), "rare": (), "clock": (), "hardware": (), "recipes": ()}
    if circuits is not None:
        further["memory_circuits"] = (circuits,)
    for name, arguments in further.items():
        if Path(__file__).with_name(f"{name}.py").exists():
            parts[name] = partial(_measure, name, *arguments)
    return parts


def machine() -> str:
    """The processor, in a line."""
    facts = processor_facts()
    flags = facts.get("flags", "").split()
    words = [facts.get("model name", platform.machine())]
    if "cpu family" in facts:  # a virtual machine's name may say little
        words[0] += f" (family {facts['cpu family']}, model {facts['model']})"
    words += [name for flag, name in (("avx512bw", "AVX-512"), ("avx2", "AVX2")) if flag in flags][
        :1
    ]
    words.append(f"{len(os.sched_getaffinity(0))} cores")
    return ", ".join([*words, platform.system(), f"Python {platform.python_version()}"])


def with_table(page: str, name: str, table: str) -> str:
    """The page with one part's table between its markers. The page names one processor."""
    start, end = f"<!-- bench {name} -->", f"<!-- end of {name} -->"
    if f"Measured on {machine()}." not in page.partition("\n## ")[0]:
        table += f"\n\nMeasured on {machine()}."
    block = f"{start}\n\n{table}\n\n{end}"
    return re.sub(f"{start}.*?{end}", lambda _: block, page, flags=re.DOTALL)


def _table(part: Part) -> str:
    """Run a part, and print its rows as they come."""
    lines = ["| case | measured |", "| --- | --- |"]
    print(*lines, sep="\n")
    for row in part():
        cells = (cell.replace("|", r"\|") for cell in row)
        lines.append(f"| {' | '.join(cells)} |")
        print(lines[-1], flush=True)
    return "\n".join(lines)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    names = ", ".join(all_parts(Path()))
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"by default all of {names}")
    parser.add_argument("--circuits", type=Path, metavar="FOLDER", help="for memory_circuits")
    parser.add_argument("--figure", help="where to draw accuracy against speed")
    parser.add_argument("--quick", action="store_true", help="few shots, and write nothing")
    arguments = parser.parse_args()
    parts = all_parts(arguments.circuits)
    chosen = arguments.parts or list(parts)
    for name in chosen:
        if name == "memory_circuits" and arguments.circuits is None:
            parser.error("memory_circuits needs --circuits FOLDER")
        if name not in parts:
            parser.error(f"there is no part {name}; the parts are {names}")
    if arguments.figure and not {"speed", "others"} <= set(chosen):
        parser.error("--figure draws the parts speed and others, so run both")
    if arguments.quick:
        Scale.share, Scale.turns = 0.02, 1

    print(machine())
    status = 0
    for name in chosen:
        print(f"\n## {name}\n")
        start = time.perf_counter()
        try:
            table = _table(parts[name])
        except UnavailableError as reason:
            print(f"{name} was not measured, and its table stays: {reason}", file=sys.stderr)
            status = 1
            continue
        print(f"\n{time.perf_counter() - start:.0f} s", flush=True)
        if not arguments.quick:
            PAGE.write_text(with_table(PAGE.read_text(), name, table))
    if arguments.figure and not arguments.quick:
        main_path.draw(arguments.figure)
    return status


if __name__ == "__main__":
    sys.exit(main())
