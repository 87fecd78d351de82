"""Formats with a header that counts vertices and records, then a numbered edge per line."""

import numpy as np

from qite_qudit.io.numbers import (
    check_vertex_count,
    first_bad_index,
    first_line,
    parse_counts,
    read_numbers,
)
from qite_qudit.io.options import Options
from qite_qudit.io.source import Source
from qite_qudit.model.checks import Floats
from qite_qudit.model.graph import Graph


def read_gset(source: Source, options: Options) -> Graph:
    line, words, end = first_line(source, "%#")
    if len(words) != 2:
        raise source.error(f"expected the header 'vertices edges', not {len(words)} values", line)
    n, m = parse_counts(source, words, line, "vertices edges")
    records = read_records(source, end, n, line, (2, 3), b"%#")
    check_record_count(source, len(records), m, line)
    return numbered_graph(n, records, options)


def read_dimacs(source: Source, options: Options) -> Graph:
    line, words, end = first_line(source, "c%#")
    if len(words) != 4 or words[0] != "p":
        raise source.error("expected the header 'p edge vertices edges'", line)
    n, m = parse_counts(source, words[2:], line, "p edge vertices edges")
    records = read_records(source, end, n, line, (2, 3), b"c%#", prefix=b"e")
    # Headers count either lines or edges, and many files list each edge in both directions.
    if len(records) != m and len(np.unique(np.sort(records[:, :2]), axis=0)) != m:
        check_record_count(source, len(records), m, line)
    return numbered_graph(n, records, options)


def read_records(
    source: Source,
    start: int,
    n: int,
    header_line: int,
    widths: tuple[int, ...],
    comments: bytes,
    prefix: bytes = b"",
) -> Floats:
    """A row per line: two vertex numbers from 1 to n, and perhaps a weight."""
    check_vertex_count(source, n, header_line)
    values, counts, lines = read_numbers(source, start, comments, prefix)
    counts, lines = counts[counts > 0], lines[counts > 0]
    width = counts[0] if len(counts) and counts[0] in widths else widths[-1]
    if (wrong := counts != width).any():
        cause = f"expected {width} numbers, but found {counts[wrong.argmax()]}"
        raise source.error(cause, lines[wrong.argmax()])
    records = values.reshape(-1, width)
    ends = records[:, :2].ravel()
    if (bad := first_bad_index(ends, n)) is not None:
        raise source.error(f"{ends[bad]:.15g} is not a vertex from 1 to {n}", lines[bad // 2])
    return records


def check_record_count(source: Source, found: int, promised: int, header_line: int) -> None:
    if found != promised:
        cause = f"the header promises {promised} records, but the file has {found}"
        raise source.error(cause, header_line)


def numbered_graph(n: int, records: Floats, options: Options) -> Graph:
    weights = records[:, 2] if records.shape[1] > 2 else None
    return options.graph(range(1, n + 1), records[:, 0] - 1, records[:, 1] - 1, weights)
