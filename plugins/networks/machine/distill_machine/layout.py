"""A process as flat arrays, for the compiled loop of events.

A **kind** is one supply or operation. A **slot** is one place at which it stands in the tree of one
lane, and a **lane** is one of the attempts that run at once.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from distill_machine.process import Operation, Supply, bits_of


def _record(whole: str, real: str) -> np.dtype[np.void]:
    fields = [(name, np.int64) for name in whole.split()]
    return np.dtype([*fields, *((name, np.float64) for name in real.split())])


# A name that ends in _at is an offset into `whole` or `real`, the two pools of numbers.
KIND = _record(
    "link patterns space outputs qubits qubits_at table_at maps_at maps_size corrections_at twirls",
    "duration reply",
)
SLOT = _record(
    "kind parent first_input inputs first_in_turn next_in_turn table_at marks_at "
    "status stamp missing batch behind ahead",
    "since",
)
LINK = _record("ends ends_at head tail is_busy counts_failures", "success period lag began used")
NODE = _record("", "free_ports attempts attempt_rate since")


class Layout(NamedTuple):
    """The first slots are the lanes' endings. `real` also has room for every slot's state."""

    kinds: NDArray[np.void]
    slots: NDArray[np.void]
    links: NDArray[np.void]
    nodes: NDArray[np.void]
    whole: NDArray[np.int64]
    real: NDArray[np.float64]


def in_order(root: Operation) -> list[Supply | Operation]:
    """Each distinct supply and operation, after its inputs."""
    found: dict[Supply | Operation, None] = {}
    waiting: list[Supply | Operation] = [root]
    while waiting:
        inputs = getattr(waiting[-1], "inputs", ())
        if missing := [each for each in inputs if each not in found]:
            waiting += reversed(missing)
        else:
            found.setdefault(waiting.pop())
    return list(found)


def slots_of(root: Operation) -> int:
    """The slots of one lane, without laying them out."""
    sizes: dict[Supply | Operation, int] = {}
    for made in in_order(root):
        sizes[made] = 1 + sum(sizes[each] for each in getattr(made, "inputs", ()))
    return sizes[root]


def _images(columns: Sequence[int]) -> list[int]:
    """What each pattern becomes, from what each of its bits does."""
    images = [0]
    for column in columns:
        images += [image ^ int(column) for image in images]
    return images


class _Builder:
    def __init__(self, periods: Mapping[Supply, float]) -> None:
        self.whole: list[int] = []
        self.real: list[float] = []
        self.links: list[dict[str, Any]] = []
        self.nodes: dict[str, int] = {}
        self._periods = periods

    def _node(self, name: str) -> int:
        return self.nodes.setdefault(name, len(self.nodes))

    def kind(self, made: Supply | Operation) -> dict[str, Any]:
        kind = {"patterns": 1 << bits_of(made), "qubits": len(made.qubits)}
        kind |= {"qubits_at": len(self.whole), "table_at": len(self.real)}
        self.whole += [n for node, x, z in made.qubits for n in (self._node(node), x, z)]
        return kind | (self._supply(made) if isinstance(made, Supply) else self._operation(made))

    def _supply(self, supply: Supply) -> dict[str, Any]:
        ends = dict.fromkeys(map(self._node, supply.ends))
        self.links.append(
            {
                "ends": len(ends),
                "ends_at": len(self.whole),
                "head": -1,
                "tail": -1,
                "counts_failures": supply.counts_failures,
                "success": supply.success,
                "period": self._periods.get(supply, supply.period),
                "lag": supply.lag,
            }
        )
        self.whole += ends
        self.real += supply.table.tolist()
        return {"link": len(self.links) - 1}

    def _operation(self, operation: Operation) -> dict[str, Any]:
        kind = {"link": -1, "duration": operation.duration, "reply": operation.reply}
        if not operation.effects:  # the ending
            return kind
        space, maps_at = len(operation.effects[0].faults), len(self.whole)
        for effect in operation.effects:
            self.real += effect.faults.tolist()
            self.whole += [image for columns in effect.maps for image in _images(columns)]
        kind |= {"space": space, "outputs": len(operation.effects), "maps_at": maps_at}
        kind["twirls"] = operation.twirls
        kind["maps_size"] = (len(self.whole) - maps_at) // len(operation.effects)
        kind["corrections_at"] = len(self.whole)
        only_if_passed = [0] + [-1] * ((space >> operation.bits) - 1)
        for effect in operation.effects:
            self.whole += only_if_passed if effect.corrections is None else effect.corrections
        return kind


def _array(rows: Sequence[Mapping[str, Any]], record: np.dtype[np.void]) -> NDArray[np.void]:
    names = record.names or ()
    return np.array([tuple(row.get(name, 0) for name in names) for row in rows], record)


def lay_out(root: Operation, lanes: int, periods: Mapping[Supply, float], ports: float) -> Layout:
    """The arrays of a process whose ending is `root`, an operation with no effects."""
    builder, order = _Builder(periods), in_order(root)
    kinds = [builder.kind(made) for made in order]
    number = {made: index for index, made in enumerate(order)}
    slots: list[dict[str, int]] = [{"kind": number[root], "parent": -1} for _ in range(lanes)]
    room = len(builder.real)
    for index, slot in enumerate(slots):  # the list grows as it is read
        made, kind = order[slot["kind"]], kinds[slot["kind"]]
        slot |= {"table_at": room, "marks_at": room + kind["patterns"]}
        room += kind["patterns"] + kind["qubits"]
        if isinstance(made, Operation):
            slot |= {"first_input": len(slots), "inputs": len(made.inputs)}
            latest: dict[int, int] = {}
            for each, turn in zip(made.inputs, made.turns or range(len(made.inputs)), strict=True):
                first = len(slots)
                if turn in latest:
                    slots[latest[turn]]["next_in_turn"] = len(slots)
                    first = slots[latest[turn]]["first_in_turn"]
                latest[turn] = len(slots)
                place = {"parent": index, "first_in_turn": first, "next_in_turn": -1}
                slots.append({"kind": number[each], **place})
    return Layout(
        _array(kinds, KIND),
        _array(slots, SLOT),
        _array(builder.links, LINK),
        _array([{"free_ports": ports}] * len(builder.nodes), NODE),
        np.array(builder.whole, np.int64),
        np.concatenate([builder.real, np.zeros(room - len(builder.real))]),
    )
