"""Writers of every form of file, through the real libraries wherever they are installed."""

import io
import json
import sys

import networkx as nx
import numpy as np
import openpyxl
import pandas as pd
import scipy.io
import scipy.sparse
import sympy


def text(matrix, separator=" ", form="{}", start="", end="\n"):
    return start + "".join(separator.join(map(form.format, row)) + end for row in matrix.tolist())


def saved(write):
    stream = io.BytesIO()
    write(stream)
    return stream.getvalue()


def printed(show, matrix, **options):
    with np.printoptions(threshold=sys.maxsize, floatmode="unique", **options):
        return show(matrix)


def workbook(**sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    return saved(book.save)


def _lists(matrix):
    return [[(np.flatnonzero(row) + 1).tolist() for row in rows] for rows in (matrix.T, matrix)]


def _lines(rows):
    return "".join(" ".join(map(str, row)) + "\n" for row in rows)


def alist(matrix, *, padded=True):
    lists = _lists(matrix)
    widths = [max(map(len, each)) for each in lists]
    lines = [matrix.T.shape, widths, *([len(row) for row in each] for each in lists)]
    for each, width in zip(lists, widths, strict=True):
        lines += [row + [0] * (width - len(row) if padded else 0) for row in each]
    return _lines(lines)


def gf4_alist(checks):
    x, z = np.split(checks, 2, axis=1)
    letters = x + 2 * z
    return alist(letters) + _lines(row[row > 0] for row in (*letters, *letters.T))


def degree_lists(matrix):
    return _lines([matrix.T.shape, *([len(row), *row] for each in _lists(matrix) for row in each)])


def qdistrnd(matrix, field="GF(2)"):
    x, z = np.split(matrix.astype(int), 2, axis=1)
    entries = [f"{i + 1} {j + 1} {-x[i, j]} {z[i, j]}" for i, j in np.argwhere(x | z)]
    head = f"%%MatrixMarket matrix coordinate complex general\n% Field: {field}\n\n%% a comment\n"
    return f"{head}{x.shape[0]} {x.shape[1]} {len(entries)}\n" + "\n".join(entries)


def interleaved(checks):
    return np.stack(np.split(checks, 2, axis=1), axis=2).reshape(checks.shape)


def market(matrix, **options):
    return saved(lambda f: scipy.io.mmwrite(f, matrix, **options))


def octave(matrix, kind="matrix", name="H"):
    rows, columns = matrix.shape
    head = f"# Created by Octave 9.2.0\n# name: {name}\n# type: {kind}\n"
    sizes = f"# rows: {rows}\n# columns: {columns}\n"
    if kind == "matrix":
        return head + sizes + text(matrix)
    if kind == "sparse matrix":
        entries = [(i + 1, j + 1, 1) for j, i in np.argwhere(matrix.T)]
        return f"{head}# nnz: {len(entries)}\n{sizes}{_lines(entries)}"
    return f"{head}# ndims: 2\n {rows} {columns}\n{text(matrix.T.reshape(-1, 1))}"


def strings(checks):
    x, z = np.split(checks, 2, axis=1)
    return ["".join("IXZY"[letter] for letter in row) for row in x + 2 * z]


def sparse_strings(checks, first=0, form="{}{}", separator="*"):
    return "\n".join(
        separator.join(
            form.format(letter, qubit)
            for qubit, letter in enumerate(string, first)
            if letter != "I" or qubit == first + len(string) - 1 or qubit == first
        )
        for string in strings(checks)
    )


# Any table of numbers.
TABLES = {
    "spaces": text,
    "csv": lambda m: text(m, ","),
    "tabs and quotes": lambda m: text(m, "\t", '"{}"'),
    "bom and crlf": lambda m: text(m, ",", end="\r\n").encode("utf-8-sig"),
    "utf-16 unmarked": lambda m: text(m).encode("utf-16-be"),
    "cp1252 and cr": lambda m: text(m, start="# Prüfmatrix\r", end="\r").encode("cp1252"),
    "label on the first row": lambda m: text(m, start="the data of my paper: "),
    "savetxt": lambda m: saved(lambda f: np.savetxt(f, m, header="from the lab")),
    "json": lambda m: json.dumps(m.tolist()),
    "json indented": lambda m: json.dumps(m.tolist(), indent=1),
    "json by name": lambda m: json.dumps({"title": "mine", "data": m.tolist()}),
    "python lists": lambda m: "H = " + str(m.tolist()).replace("],", "],\n"),
    "python tuples": lambda m: str([tuple(row) for row in m.tolist()]),
    "python of numpy scalars": lambda m: str([list(row) for row in m]),
    "numpy's print": lambda m: printed(str, m),
    "numpy's repr": lambda m: printed(repr, m),
    "numpy's repr, wrapped": lambda m: printed(repr, m, linewidth=20),
    "matlab": lambda m: f"H = [{text(m, end='; ')[:-2]}];",
    "matlab with commas": lambda m: f"H = [{text(m, ',', end=';')}];",
    "matlab on many lines": lambda m: "H = [ ...\n" + text(m, end="; ...\n") + "];",
    "julia": lambda m: f"Float64[{text(m)[:-1]}]",
    "mathematica": lambda m: "(* mine *)\n" + str(m.tolist()).replace("[", "{").replace("]", "}"),
    "sympy": lambda m: f"Matrix({m.tolist()})",
    "latex": lambda m: "H = \\begin{pmatrix}\n" + text(m, " & ", end=" \\\\\n") + "\\end{pmatrix}.",
    "pandas csv": lambda m: pd.DataFrame(m).to_csv(),
    "pandas tsv": lambda m: pd.DataFrame(m).to_csv(sep="\t"),
    "pandas with decimal commas": lambda m: pd.DataFrame(m * 1.0).to_csv(sep=";", decimal=","),
    "npy": lambda m: saved(lambda f: np.save(f, np.asfortranarray(m, float))),
    "octave": octave,
    "xlsx": lambda m: workbook(data=m.tolist()),
    "xlsx from pandas": lambda m: saved(pd.DataFrame(m).to_excel),
}

# A matrix of bits.
MATRICES = TABLES | {
    "short title": lambda m: text(m, start="Hx\n"),
    "no separator": lambda m: text(m, ""),
    "runs in a list": lambda m: json.dumps(text(m, "").split()),
    "rows between semicolons": lambda m: text(m, end="; "),
    "commas and floats": lambda m: text(m, ", ", "{:.1f}"),
    "decimal commas": lambda m: text(m, ";", "{},0", "sep=;\n"),
    "title and blank rows": lambda m: text(m, ",", start="Code 1, checks\n,,,\n", end=",\n,,\n"),
    "utf-16": lambda m: text(m, "\t", start="Prüfmatrix\n").encode("utf-16"),
    "size header": lambda m: text(m, start="{} {}\n".format(*m.shape)),
    "booleans": lambda m: printed(repr, m.astype(bool)),
    "sage": lambda m: "".join(f"[{row}]\n" for row in text(m).splitlines()),
    "julia's display": lambda m: "{}\u00d7{} Matrix{{Int64}}:\n".format(*m.shape) + text(m, "  "),
    "sympy's latex": lambda m: sympy.latex(sympy.Matrix(m)),
    "pandas' print": lambda m: pd.DataFrame(m).to_string(),
    "pandas without index": lambda m: pd.DataFrame(m).to_csv(index=False),
    "npz": lambda m: saved(lambda f: np.savez_compressed(f, H=m.astype(bool), n=9)),
    **{
        layout: lambda m, layout=layout: saved(
            lambda f: scipy.sparse.save_npz(f, scipy.sparse.coo_array(m).asformat(layout))
        )
        for layout in ("csr", "csc", "coo", "bsr", "dia")
    },
    "octave logical": lambda m: octave(m, "bool matrix"),
    "octave sparse": lambda m: octave(m, "sparse matrix"),
    "alist": alist,
    "alist unpadded": lambda m: alist(m, padded=False),
    "alist transposed": lambda m: alist(m.T),
    "degree lists": degree_lists,
    "matrix market": lambda m: market(scipy.sparse.coo_array(m)),
    "matrix market unsigned": lambda m: market(scipy.sparse.coo_array(m.astype(np.uint32))),
    "matrix market array": lambda m: market(m * 1.0),
    "matrix market pattern": lambda m: market(scipy.sparse.coo_array(m), field="pattern"),
}

# Whole generators, as [X|Z].
CODES = MATRICES | {
    "strings": lambda m: "\n".join(strings(m)),
    "strings in a list": lambda m: str(strings(m)),
    "strings by name": lambda m: json.dumps({"stabilizers": strings(m)}),
    "strings of stim": lambda m: str([f"stim.PauliString(#+{s}#)" for s in strings(m)])
    .replace("'", "")
    .replace("#", '"'),
    "strings numbered": lambda m: "".join(f"{i}. {s}\n" for i, s in enumerate(strings(m), 1)),
    "letters after a label": lambda m: "Stabilizer generators: " + "\n".join(
        map(" ".join, strings(m))
    ),
    "letters in latex": lambda m: "\\begin{array}{c|cc}\n" + "".join(
        f"g_{{{i}}} & {' & '.join(s)} \\\\\n" for i, s in enumerate(strings(m), 1)
    ) + "\\end{array}",
    "strings from pandas": lambda m: pd.DataFrame({"generator": strings(m)}).to_csv(),
    "letters from pandas": lambda m: pd.DataFrame(map(list, strings(m))).to_csv(),
    "strings in xlsx": lambda m: workbook(code=[["generator"], *([s] for s in strings(m))]),
    "sparse strings": sparse_strings,
    "sparse strings from 1": lambda m: "# qubits from 1\n" + sparse_strings(m, 1, "{}_{}", " "),
    "gf4 alist": gf4_alist,
    "qdistrnd": qdistrnd,
    "qdistrnd interleaved": lambda m: market(
        scipy.sparse.coo_array(interleaved(m)), comment="intercalated columns"
    ),
    "interleaved by its header": lambda m: text(
        interleaved(m), ",", start=",".join(f"x{q},z{q}" for q in range(m.shape[1] // 2)) + "\n"
    ),
    "any order by its header": lambda m: pd.DataFrame(
        m, columns=[f"{letter}_{q + 1}" for letter in "XZ" for q in range(m.shape[1] // 2)]
    ).iloc[:, ::-1].to_csv(),
    "z first by its title": lambda m: text(np.roll(m, m.shape[1] // 2, 1), start="[Z|X]\n"),
}  # fmt: skip


def _graph(edges):
    return nx.Graph(edges.tolist())


# Pairs of vertices.
EDGES = TABLES | {
    "dashes": lambda e: text(e, "-"),
    "dashes on one line": lambda e: text(e, "-", end=", "),
    "header and remarks": lambda e: text(e, ";", start="A graph\nfrom;to\n", end=";a link\n"),
    "mathematica's graph": lambda e: f"Graph[{{{text(e, ' <-> ', end=', ')[:-2]}}}]",
    "networkx": lambda e: "\n".join(nx.generate_edgelist(_graph(e))),
    "networkx's view": lambda e: repr(_graph(e).edges),
    "pandas with names": lambda e: nx.to_pandas_edgelist(_graph(e)).to_csv(),
    "adjacency": lambda e: text(nx.to_numpy_array(_graph(e), sorted(_graph(e)), int)),
}

_NAMES = ["px", "py", "pz", "erasure"]

# A row of px, py, pz and erasure for each qubit.
RATES = TABLES | {
    "header": lambda r: text(r[:, ::-1], ",", start="erasure,pz,py,px\n"),
    "savetxt's header": lambda r: saved(
        lambda f: np.savetxt(f, r[:, ::-1], header="erasure pz py px")
    ),
    "pandas with names": lambda r: pd.DataFrame(r[:, ::-1], columns=_NAMES[::-1]).to_csv(),
    "pandas' print": lambda r: pd.DataFrame(r, columns=_NAMES).to_string(),
    "pandas without index": lambda r: pd.DataFrame(r).to_csv(index=False),
    "percentages": lambda r: text(r, ",", "{:.4%}"),
}
