"""Graphs in the forms that NetworkX saves. Each is given as its adjacency matrix."""

import json
import re
from abc import abstractmethod
from typing import Any

import numpy as np

from distill_core import Factories, Format, InputError, Source, Table, hookimpl

MAX_VERTICES = 2500


def _require_size(vertices: int) -> None:
    if not 1 <= vertices <= MAX_VERTICES:
        raise InputError(f"{vertices:,} vertices is out of range: 1 to {MAX_VERTICES:,}")


def _adjacency(graph: Any, listed: list[Any]) -> Table:
    """The graph's matrix. `listed` holds its vertices in the order of the file."""
    _require_size(len(listed))
    if all(re.fullmatch("-?[0-9]{1,18}", str(vertex)) for vertex in listed):
        listed = sorted(listed, key=int)
    place = {vertex: index for index, vertex in enumerate(listed)}
    matrix = np.zeros((len(listed), len(listed)), np.int8)
    for a, b, weight in graph.edges(data="weight", default=1):
        if a == b or weight != 1:
            edge = f"{str(a)[:20]!r} to {str(b)[:20]!r}"
            raise InputError(f"the edge from {edge} is a loop or has a weight")
        matrix[place[a], place[b]] = matrix[place[b], place[a]] = 1
    shown = ", ".join(repr(str(vertex)[:20]) for vertex in listed[:6])
    more = " and so on" if listed[6:] else ""
    return Table(matrix, notes=(f"The parties are the vertices {shown}{more}, in that order.",))


class _GraphFormat(Format):
    @abstractmethod
    def parse(self, source: Source) -> tuple[Any, list[Any]]:
        """The graph, and its vertices in the order of the file."""

    def read(self, source: Source) -> list[Table]:
        if source.expects != "edges":
            raise InputError("the file holds a graph; give it as --state graph:FILE")
        try:
            return [_adjacency(*self.parse(source))]
        except InputError:
            raise
        except Exception as error:  # NetworkX raises many types on a damaged file
            raise InputError(f"the graph is damaged: {type(error).__name__}: {error}") from error


class Graph6(_GraphFormat):
    """One graph in McKay's graph6 or sparse6."""

    def recognises(self, source: Source) -> bool:
        has_header = source.start.startswith((b">>graph6<<", b">>sparse6<<"))
        return has_header or source.path.suffix.lower() in (".g6", ".s6")

    def parse(self, source: Source) -> tuple[Any, list[Any]]:
        import networkx as nx
        from networkx.readwrite.graph6 import data_to_n

        graphs = re.sub(">>(graph|sparse)6<<", "", source.text()).split()
        if len(graphs) != 1 or not re.fullmatch(":?[?-~]+", graphs[0]):
            raise InputError("the file must hold one graph, on one line of graph6 or sparse6")
        code = graphs[0].encode()
        _require_size(data_to_n([byte - 63 for byte in code.lstrip(b":")[:8]])[0])
        graph = nx.from_sparse6_bytes(code) if code.startswith(b":") else nx.from_graph6_bytes(code)
        return graph, list(graph)


class AdjacencyList(_GraphFormat):
    """A line for each vertex, followed by its neighbours, as from networkx.write_adjlist."""

    def recognises(self, source: Source) -> bool:
        has_stamp = re.match(rb"#.*\n# GMT ", source.start)
        return bool(has_stamp) or source.path.suffix.lower() == ".adjlist"

    def parse(self, source: Source) -> tuple[Any, list[Any]]:
        import networkx as nx

        # Commas, colons and brackets are only punctuation, as in "0: [1, 2]".
        texts = (line.partition("#")[0] for line in source.text().split("\n"))
        rows = [row for text in texts if (row := re.sub(r"[,;:\[\]]", " ", text).split())]
        if any(mark in cell for row in rows for cell in row for mark in "{}()"):
            raise InputError(
                "an adjacency list has one word for each vertex, and no attributes; "
                "save the graph as node-link JSON or graph6"
            )
        listed = dict.fromkeys([row[0] for row in rows] + [cell for row in rows for cell in row])
        _require_size(len(listed))
        return nx.parse_adjlist(map(" ".join, rows)), list(listed)


class NodeLink(_GraphFormat):
    """JSON with "nodes" and "edges" or "links", as from networkx.node_link_data."""

    def recognises(self, source: Source) -> bool:
        has_nodes = re.search(rb'"nodes"\s*:\s*\[\s*\{|"source"\s*:[^{}]*"target"', source.start)
        return source.expects == "edges" and bool(has_nodes)

    def parse(self, source: Source) -> tuple[Any, list[Any]]:
        import networkx as nx

        data = json.loads(source.text())
        keys = data.keys() & {"edges", "links"}
        if len(keys) != 1 or "nodes" not in data:
            raise InputError('node-link JSON needs "nodes", and either "edges" or "links"')
        _require_size(len(data["nodes"]))
        graph = nx.node_link_graph(data, edges=keys.pop())
        if len(graph) != len(data["nodes"]):
            raise InputError('"nodes" must list each vertex once, by the "id" that the edges use')
        return graph, list(graph)


@hookimpl
def distill_formats() -> Factories:
    return {"graph6": Graph6, "adjacency-list": AdjacencyList, "node-link": NodeLink}
