"""An adjacency matrix saved as a table, with or without names along its sides."""

import numpy as np

from qite_qudit.io.options import Options
from qite_qudit.io.source import Source
from qite_qudit.io.table import SAMPLE_ROWS, Row, Table, sniff_table
from qite_qudit.model.graph import Graph


def read_matrix_table(source: Source, options: Options) -> Graph:
    table = sniff_table(source)
    rows = list(table.rows())
    names = _side_names(rows) if options.header is not False else None
    skipped = 0 if names is None else 1
    if (
        names is None
        and options.header is not False
        and (options.header or _has_heading(table, rows))
    ):
        names = rows[0].cells
    if names is not None:
        heading, *rows = rows
        if len(set(names)) < len(names):
            raise source.error("two columns have the same name", heading.line)
    n = len(rows) if names is None else len(names)
    if len(rows) != n:
        cause = f"the matrix has {n} columns but {len(rows)} rows"
        raise source.error(cause, rows[-1].line if rows else 1)
    position = {name: i for i, name in enumerate(names or ())}
    sources, targets, weights = [], [], []
    for i, row in enumerate(rows):
        cells = row.cells[skipped:]
        # With names, a spreadsheet's blank cells are zeros. Without, a short row is a broken one.
        if len(cells) > n or (len(cells) < n and not _has_all_cells(table, row, n + skipped)):
            raise source.error(f"a row of the matrix has {len(cells)} cells, not {n}", row.line)
        if skipped and row.cells[0] not in position:
            raise source.error(f"the row {row.cells[0]!r} has no column of its own", row.line)
        i = position.pop(row.cells[0]) if skipped else i
        for j, cell in enumerate(cells):
            if cell not in ("", "0") and (weight := table.number(cell, row.line)):
                sources.append(i)
                targets.append(j)
                weights.append(weight)
    return options.graph(range(n) if names is None else names, sources, targets, weights)


def is_matrix_table(table: Table) -> bool:
    rows = table.sample()
    if _side_names(rows) is not None:
        return True
    has_heading = _has_heading(table, rows)
    width, body = len(rows[0].cells), rows[has_heading:]
    if not all(len(row.cells) == width and all(map(table.is_number, row.cells)) for row in body):
        return False
    if len(rows) == SAMPLE_ROWS:
        return width >= len(body)
    if len(body) != width:
        return False
    matrix = np.array([[table.number(cell, row.line) for cell in row.cells] for row in body])
    if width > 3:
        return not matrix.diagonal().any() or np.array_equal(matrix, matrix.T)
    if matrix.diagonal().any() or not np.array_equal(matrix, matrix.T):
        return False
    raise table.source.error(
        f"these {width} rows may be edges or a matrix; give --format edgelist or --format matrix"
    )


def _side_names(rows: list[Row]) -> list[str] | None:
    """The names in the first row, if the rows below begin with them."""
    side = [row.cells[0] for row in rows[1:]]
    for names in (rows[0].cells[1:], rows[0].cells):
        has_corner = not rows[0].cells[0] or len(names) > 3 or len(names) == len(rows[0].cells)
        is_whole = len(side) == len(names) or (len(names) > 3 and len(side) < len(names))
        fits = has_corner and max(len(row.cells) for row in rows) <= len(names) + 1
        if side and is_whole and len(set(side)) == len(side) and set(side) <= set(names):
            if len(names) == len(rows[0].cells):  # R leaves out the corner
                fits = fits and len(rows[1].cells) == len(names) + 1
            elif not has_corner:
                fits = side == names and all(
                    row.cells[i : i + 1] in ([], [""], ["0"], ["0.0"])
                    for i, row in enumerate(rows[1:], 1)
                )
            if fits:
                return names
    return None


def _has_heading(table: Table, rows: list[Row]) -> bool:
    cells = rows[0].cells
    is_numbering = len(cells) > 3 and cells == list(map(str, range(len(cells))))
    return (is_numbering and len(rows) != len(cells)) or not all(
        table.is_number(cell) for cell in cells if cell
    )


def _has_all_cells(table: Table, row: Row, count: int) -> bool:
    """Whether a row that ends in blank cells has a delimiter for each."""
    line = table.source.data[row.offset : table.source.after_line(row.offset)]
    return table.delimiter != " " and line.count(table.delimiter.encode()) >= count - 1
