"""The edges of a graph, from a spec or a file."""

import re
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from distill_core import InputError, Source, Table, read_table

_VERTEX = r"([0-9]{1,9})(?:\.0*)?"
_EDGE = re.compile(rf"[\s(\[]*{_VERTEX}[\s-]+{_VERTEX}[)\]\s]*")
_TWO_VERTICES = ([[0, 1], [1, 0]], [[0, 0], [0, 0]])  # as adjacency matrices
_STATED_SIZE = re.compile(
    r"(?i)(?:^|[,;] *)(?:n|(?:n_?|num_?|number.of.)?(?:nodes|vertices|parties))"
    r" *[:=] *([0-9]{1,19})(?= *(?:$|[,;]|[a-z]+ *[:=]))"
)
_SIZE_IN_WORDS = re.compile(r"(?i)(?<![\w.])([0-9]{1,9})[ -](?:vertices|nodes)\b")


class Edges(NamedTuple):
    """A graph whose vertices count from 0, with notes on how it was read."""

    parties: int
    pairs: list[tuple[int, int]]
    notes: tuple[str, ...] = ()


def _from_zero(pairs: list[tuple[int, int]], first: int) -> Edges:
    parties = max(map(max, pairs), default=0) + 1 - first
    return Edges(parties, [(a - first, b - first) for a, b in pairs])


def edges_in_spec(text: str) -> Edges:
    """Such as 1-2,2-3."""
    pairs = []
    for edge in re.split(r",|\)\s*\(", text):
        found = _EDGE.fullmatch(edge)
        if not found or int(found[1]) == int(found[2]):
            raise InputError(f"{edge!r} is neither a file nor an edge such as 1-2")
        pairs.append((int(found[1]), int(found[2])))
    return _from_zero(pairs, min(1, *map(min, pairs)))


def _adjacency(matrix: NDArray[np.float64]) -> Edges:
    rows, columns = matrix.shape
    if rows != columns or not np.isin(matrix, (0, 1)).all():
        raise InputError(
            f"the table is {rows} by {columns}; give two numbers for each edge, with no weights, "
            "a square adjacency matrix of 0 and 1, or FILE,format=adjacency-list"
        )
    if (matrix != matrix.T).any() or matrix.diagonal().any():
        raise InputError("an adjacency matrix is symmetric, with 0 on its diagonal")
    pairs = [(a, b) for a, b in np.argwhere(np.triu(matrix)).tolist()]
    return Edges(rows, pairs, (f"It is the adjacency matrix of {rows} vertices.",))


def _stated_size(table: Table, edges: int, least: int) -> int | None:
    """The number of vertices that the file gives, which counts those on no edge."""
    sizes: set[int] = set()
    for remark in table.remarks:
        sizes.update(map(int, _STATED_SIZE.findall(remark)))
        if counts := re.fullmatch(rf"([1-9][0-9]{{0,8}})[\s,;]+{edges}", remark):
            sizes.add(int(counts[1]))
        # Words may speak of a part of the graph, as in "two rings of 3 vertices".
        sizes.update(n for n in map(int, _SIZE_IN_WORDS.findall(remark)) if n >= least)
    if len(sizes) > 1:
        raise InputError(f"the file states both {min(sizes)} and {max(sizes)} vertices")
    return sizes.pop() if sizes else None


def _edge_list(table: Table, first: int | None, header: bool | None) -> Edges:
    pairs = []
    for row, ends in enumerate(table.entries.astype(float).tolist()):
        a, b = ends
        if a == b or not all(end.is_integer() and (first or 0) <= end < 1e9 for end in ends):
            raise InputError(
                f"{table.place(row)}: {a:g} {b:g} is not an edge between two vertices, "
                f"counted from {first or '0 or 1'}"
            )
        pairs.append((int(a), int(b)))
    used = {end for pair in pairs for end in pair}
    size = _stated_size(table, len(pairs), len(used))
    if not pairs:
        raise InputError("the file holds no edges")
    start = min(1, *used) if first is None else first
    graph, distinct = _from_zero(pairs, start), len(set(map(frozenset, pairs)))
    rest = _from_zero(pairs[1:], min(1, *map(min, pairs[1:] or pairs)))
    is_counts = pairs[0][0] >= rest.parties and pairs[0][1] == len(rest.pairs) > 0
    if is_counts and header is None and size is None and not table.columns and table.lines:
        raise InputError(
            f"{table.place(0)} could be an edge, or count the vertices and the edges; "
            "give FILE,header=false or FILE,header=true"
        )
    if size is not None and size < graph.parties:
        raise InputError(f"the file states {size} vertices, and its edges need {graph.parties}")
    if size is not None and size > graph.parties and start == 1 and first is None:
        raise InputError(
            f"the file states {size} vertices, and no edge has vertex 0 or {size}; "
            "say where they count from with FILE,first=0 or FILE,first=1"
        )
    graph = graph._replace(parties=size or graph.parties)
    notes = [f"The graph has {graph.parties} vertices, counted from {start}, and {distinct} edges."]
    if distinct < len(pairs):
        notes.append("An edge that is given twice counts once.")
    if lonely := graph.parties - len(used):
        notes.append(f"Vertices on no edge: {lonely}.")
    return graph._replace(notes=(" ".join(notes),))


def edges_in_file(source: Source) -> Edges:
    """From a list of edges or an adjacency matrix, in any format."""
    table = read_table(source, "edges")
    with source.named_in_errors():
        is_adjacency = table.entries.size == 4 and table.entries.tolist() in _TWO_VERTICES
        if table.entries.shape[1] == 2 and not is_adjacency:
            graph = _edge_list(table, source.first, source.header)
        else:
            graph = _adjacency(table.entries.astype(float))
    return graph._replace(notes=table.notes + graph.notes)
