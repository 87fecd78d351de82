"""Edge lists: a row per edge, as SNAP, NetworkX, Gephi, pandas and Excel write them."""

import ast
import csv
import io
import re
from array import array
from dataclasses import replace

import numpy as np

from qite_qudit.io.columns import Layout, find_layout
from qite_qudit.io.numbers import pieces, tokenize
from qite_qudit.io.options import AUTO, Options
from qite_qudit.io.source import Source
from qite_qudit.io.table import Row, sniff_table
from qite_qudit.model import graph as graphs
from qite_qudit.model.checks import Floats, Ints
from qite_qudit.model.graph import Graph

_Records = tuple[list[str], Ints, Floats | None]  # names, (edges, 2) indices into them, weights
_PLAIN_INTEGER = re.compile(r"0|[1-9][0-9]{0,30}")
_EXACT_DIGITS = 15
_MAX_ATTRIBUTES = 10_000
_ADVICE = "; --weight picks another column, and --unweighted none"


def read_edge_list(source: Source, options: Options) -> Graph:
    table = sniff_table(source)
    sample = table.sample()
    attribute = "weight"
    if sample[0].cells[-1].startswith("{") and options.weight not in (AUTO, None):
        attribute, options = str(options.weight), replace(options, weight=AUTO)
    layout = find_layout(table, options)
    names, ends, weights = _numbered_records(layout) or _named_records(layout, attribute)
    return options.graph(names, ends[:, 0], ends[:, 1], weights)


def edge_list_text(graph: Graph, delimiter: str) -> str:
    """A graph whose nodes are numbers. With any delimiter but a space there is a header."""
    text = io.StringIO()
    writer = csv.writer(text, delimiter=delimiter, lineterminator="\n")
    if delimiter != " ":
        writer.writerow(["source", "target", "weight"])
    for i, j, weight in zip(
        *(part.tolist() for part in graphs.edge_list(graph.adjacency)), strict=True
    ):
        writer.writerow([graph.nodes[i], graph.nodes[j], f"{weight:.17g}"])
    return text.getvalue()


def _numbered_records(layout: Layout) -> _Records | None:
    """The fast way, for a table of nothing but numbers whose names are plain integers."""
    body = layout.body
    width = len(next(body.rows()).cells)
    used = [*layout.ends] if layout.weight is None else [*layout.ends, layout.weight]
    if max(used) >= width:
        return None
    delimiter = body.delimiter.encode()
    ids, weights = [], []
    for piece in pieces(body.source.data, body.start):
        if b"#" in piece:
            piece = re.sub(rb"(?m)^# .*", b"", piece)
        if delimiter != b" " and (b" " in piece or b"\t" in piece.replace(delimiter, b"")):
            return None
        tokens = tokenize(piece.replace(delimiter, b" "))
        if tokens is None or ((tokens.counts != width) & (tokens.counts != 0)).any():
            return None
        rows = len(tokens.values) // width
        if delimiter != b" " and piece.count(delimiter) != rows * (width - 1):
            return None
        starts, ends = tokens.starts.reshape(rows, width), tokens.ends.reshape(rows, width)
        values = tokens.values.reshape(rows, width)
        if not _are_plain_integers(piece, starts[:, used[:2]], ends[:, used[:2]]):
            return None
        ids.append(values[:, used[:2]].astype(np.int64))
        weights.append(values[:, used[-1]].copy() if layout.weight is not None else np.zeros(0))
    distinct, indices = _renumbered(np.concatenate(ids))
    names = list(map(str, distinct.tolist()))
    return names, indices, None if layout.weight is None else np.concatenate(weights)


def _are_plain_integers(piece: bytes, starts: Ints, ends: Ints) -> bool:
    """Whether these words survive being read as numbers, as ``007`` and ``1.0`` would not."""
    characters = np.frombuffer(piece, dtype=np.uint8)
    lengths = ends - starts
    if (lengths > _EXACT_DIGITS).any() or ((characters[starts] == 48) & (lengths > 1)).any():
        return False
    signs = np.flatnonzero((characters > 57) | ((characters > 32) & (characters < 48)))
    return not len(signs) or (np.searchsorted(signs, starts) == np.searchsorted(signs, ends)).all()


def _renumbered(ids: Ints) -> tuple[Ints, Ints]:
    if ids.max() > 4 * ids.size:
        distinct, indices = np.unique(ids, return_inverse=True)
        return distinct, indices.reshape(ids.shape)
    present = np.zeros(ids.max() + 1, dtype=bool)
    present[ids] = True
    return np.flatnonzero(present), (np.cumsum(present, dtype=np.int32) - 1)[ids]


def _named_records(layout: Layout, attribute: str) -> _Records:
    body, (first, second), column = layout.body, layout.ends, layout.weight
    index: dict[str, int] = {}
    ends, weights = array("i"), array("d")
    lacking: Row | None = None
    for row in body.rows():
        cells = row.cells
        if len(cells) > layout.width:
            cause = f"this row has {len(cells)} cells, more than the rows above or their header"
            raise body.source.error(cause, row.line)
        if len(cells) <= max(first, second) or not (cells[first] and cells[second]):
            raise body.source.error("this row lacks an end of its edge", row.line)
        ends.append(index.setdefault(cells[first], len(index)))
        ends.append(index.setdefault(cells[second], len(index)))
        if column is None:
            continue
        cell = cells[column] if column < len(cells) else ""
        if cell.startswith("{"):
            weights.append(_attribute(layout, cell, attribute, row.line))
        elif cell:
            weights.append(body.number(cell, row.line, _ADVICE))
        else:
            lacking = lacking or row
    if lacking and weights:
        cause = "this row has no weight, but others do; give it one, or --unweighted"
        raise body.source.error(cause, lacking.line)
    names, indices = list(index), np.array(ends).reshape(-1, 2)
    if all(map(_PLAIN_INTEGER.fullmatch, names)):
        order = sorted(range(len(names)), key=lambda i: int(names[i]))
        names, indices = [names[i] for i in order], np.argsort(order)[indices]
    return names, indices, np.array(weights) if weights else None


def _attribute(layout: Layout, cell: str, name: str, line: int) -> float:
    """A weight from one of NetworkX's dictionaries, such as ``{'weight': 2.5}``."""
    try:
        plain = re.sub(r"\bnp\.\w+\(([^()]*)\)", r"\1", cell[:_MAX_ATTRIBUTES])
        attributes = dict(ast.literal_eval(plain))
    except (ValueError, SyntaxError, TypeError, RecursionError, MemoryError):
        raise layout.body.source.error("the edge's attributes cannot be read", line) from None
    if name != "weight" and name not in attributes:
        raise layout.body.source.error(f"this edge has no attribute {name!r}", line)
    return layout.body.number(str(attributes.get(name, 1)), line)
