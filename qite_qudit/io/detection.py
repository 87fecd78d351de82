"""Telling a file's format from its content and its name."""

import re

import numpy as np

from qite_qudit.io.matrix_table import is_matrix_table
from qite_qudit.io.metis import read_header
from qite_qudit.io.numbers import first_line, read_numbers
from qite_qudit.io.source import GraphFileError, Source
from qite_qudit.io.table import Table, sniff_table

_SIGNATURES = {
    "mtx": re.compile(rb"\s*%+MatrixMarket", re.IGNORECASE),
    "graphml": re.compile(rb"\s*<(?:\?xml|!|(?:\w+:)?graphml)"),
    "gml": re.compile(rb"\s*(?:(?:#|[Cc]reator|[Vv]ersion).*\n\s*)*graph\s*\["),
    "dimacs": re.compile(rb"(?:[ \t]*(?:[c%#].*)?\n)*[ \t]*p[ \t]+(?:edges?|col)[ \t]+\d+[ \t]"),
}
_SUFFIXES = {
    **dict.fromkeys((".graph", ".metis", ".mgraph", ".chaco"), "metis"),
    **dict.fromkeys((".gset", ".rudy"), "gset"),
    **dict.fromkeys((".col", ".dimacs", ".clq"), "dimacs"),
    **{".mtx": "mtx", ".graphml": "graphml", ".gml": "gml"},
}
_TABLE_SUFFIXES = (".csv", ".tsv", ".edgelist", ".edges", ".el")
_UNSUPPORTED = {
    "JSON": re.compile(rb'\s*(?:\{\s*"|\[\s*[\[{"])'),
    "DOT": re.compile(rb"\s*(?:strict\s+)?(?:di)?graph\b[^\n,;]*\{"),
    "Pajek": re.compile(rb"\s*\*(?:vertices|network)\b", re.IGNORECASE),
}
_HEAD = 1 << 16


def detect_format(source: Source) -> str:
    head = source.data[:_HEAD]
    for name, signature in _SIGNATURES.items():
        if signature.match(head):
            return name
    if source.suffix in _SUFFIXES:
        return _SUFFIXES[source.suffix]
    for name, signature in _UNSUPPORTED.items():
        if signature.match(head):
            raise source.error(f"it looks like {name}, which is not read; save it as GraphML")
    if source.suffix not in _TABLE_SUFFIXES and (counted := _counted_format(source)):
        return counted
    return "matrix" if is_matrix_table(sniff_table(source)) else "edgelist"


def _counted_format(source: Source) -> str | None:
    """METIS or Gset, if the first line is a header that counts what follows."""
    line, words, end = first_line(source, "%#")
    table = Table(source, " ", end)
    if not 2 <= len(words) <= 4 or not all(re.fullmatch(r"[0-9]{1,18}", word) for word in words):
        return None
    rows = table.sample()
    if not all(table.is_number(cell) for row in rows[:5] for cell in row.cells):
        return None
    n, m = int(words[0]), int(words[1])
    if _has_metis_shape(source):
        return "metis"
    widths = {len(row.cells) for row in rows}
    if len(words) == 2 and len(rows) and len(rows[0].cells) == 3 and len(widths) <= 2:
        return "gset"
    if len(widths) > 2 or (len(widths) == 2 and len(words) not in widths):
        return "metis"
    if (
        len(words) == 2
        and widths == {2}
        and source.data[end:].strip().count(b"\n") + 1 == m
        and max(table.number(cell, row.line) for row in rows for cell in row.cells) <= n
    ):
        cause = "this may be an edge or a header; give --format edgelist or --format gset"
        raise source.error(cause, line)
    return None


def _has_metis_shape(source: Source) -> bool:
    try:
        header = read_header(source)
        lines = source.data.count(b"\n", header.end) + 1
        comments = source.data.count(b"%", header.end)
        if not 0 < header.n <= lines <= 2 * header.n + comments + 2:
            return False
        counts = read_numbers(source, header.end, b"%#").counts
    except GraphFileError:
        return False
    expected = header.n * (header.sizes + header.constraints) + 2 * header.m * header.stride
    return bool(counts[: header.n].sum() == expected and not np.any(counts[header.n :]))
