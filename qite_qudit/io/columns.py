"""Which row of an edge list is its header, and which columns are the ends and the weight."""

import logging
import re
import unicodedata
from collections import Counter
from collections.abc import Callable
from typing import NamedTuple

from qite_qudit.io.options import AUTO, Options
from qite_qudit.io.table import Row, Table

_SOURCE_WORDS = """source src from tail start origin sender quelle von ursprung origen desde
    fuente origem origine sorgente bron van zrodlo kalla kilde источник откуда 源 起点 始点"""
_TARGET_WORDS = """target tgt trg dst dest destination to head end sink receiver recipient ziel nach
    zu cible vers destino hasta hacia objetivo alvo destinazione doel naar cel mal цель куда
    приемник 目标 终点 終点"""
_WEIGHT_WORDS = """weight weights wt wgt w edgeweight gewicht gewichtung poids ponderation peso waga
    vikt vaegt vekt paino вес 权重 重み"""
_AMOUNT_WORDS = "value count cost strength capacity score frequency wert anzahl valeur valor valore"
_OTHER_WORDS = """id edgeid index unnamed0 key label type kind name time timestamp timeset date year
    jahr annee ano book season row no nr note notes comment color colour"""
_END = re.compile(r"(?:node|vertex|knoten|noeud|nodo|id|name|v|n)(?:[12ab])|[uvij]")
_TITLE_ROWS = 10

_log = logging.getLogger(__name__)


class Layout(NamedTuple):
    body: Table
    ends: tuple[int, int]
    weight: int | None
    width: int  # no row has more cells


def find_layout(table: Table, options: Options) -> Layout:
    rows = table.sample()
    header = _find_header(table, rows, options)
    if header is not None:
        rows = rows[rows.index(header) + 1 :]
        if not rows:
            raise table.source.error("it has a header but no edges", header.line)
    names = [] if header is None else header.cells
    usual = Counter(len(row.cells) for row in rows).most_common(1)[0][0]
    if names and usual == len(names) + 1 and [r.cells[0] for r in rows[:3]] == ["1", "2", "3"]:
        names = ["", *names]  # R writes no name above its row numbers
    width = len(names) or max(len(row.cells) for row in rows)
    columns = _Columns(table, rows, names, width)
    weight = None if options.weight in (AUTO, None) else columns.find(options.weight)
    ends = columns.ends(options, weight)
    if options.weight == AUTO:
        weight = columns.weight(ends)
    if len({*ends, weight}) < 3:
        raise table.source.error("the two ends and the weight must be different columns")
    return Layout(table.from_row(rows[0]), ends, weight, width)


def plain(name: str) -> str:
    """A heading without case, accents, punctuation or a unit in brackets."""
    letters = unicodedata.normalize("NFKD", re.sub(r"[(\[].*", "", name).casefold())
    return "".join(filter(str.isalnum, letters))


def is_weight_name(name: str) -> bool:
    return _is_one_of(name, _WEIGHT_WORDS)


def is_amount_name(name: str) -> bool:
    return _is_one_of(name, _AMOUNT_WORDS)


def is_other_name(name: str) -> bool:
    return not plain(name) or _is_one_of(name, _OTHER_WORDS)


def _is_one_of(name: str, words: str) -> bool:
    return plain(name) in map(plain, words.split())


def _named_ends(names: list[str]) -> tuple[int, int] | None:
    cores = [re.sub(r"^(node|vertex)|(node|vertex)?(id|name)?$", "", plain(n)) for n in names]
    for headings in (names, cores):
        sources = [i for i, name in enumerate(headings) if _is_one_of(name, _SOURCE_WORDS)]
        targets = [i for i, name in enumerate(headings) if _is_one_of(name, _TARGET_WORDS)]
        if sources and targets:
            return sources[0], targets[0]
    ends = [i for i, name in enumerate(names) if _END.fullmatch(plain(name))]
    return (ends[0], ends[1]) if len(ends) == 2 else None


def _find_header(table: Table, rows: list[Row], options: Options) -> Row | None:
    if options.header is False:
        return None
    wanted = [c for c in (*(options.columns or ()), options.weight) if isinstance(c, str)]
    wanted = [plain(c) for c in wanted if c != AUTO and not c.isdecimal()]
    for position, row in enumerate(rows[:_TITLE_ROWS]):
        recurs = any(set(row.cells[:2]) & set(other.cells) - {""} for other in rows[position + 1 :])
        is_named = bool(wanted) and set(wanted) <= set(map(plain, row.cells))
        is_known = _named_ends(row.cells) is not None and not any(map(table.is_number, row.cells))
        # Nodes may be called u and v, or "source" and "sink": then they come up again.
        if (is_named or is_known) and (not recurs or max(map(len, row.cells[:2])) > 5 > position):
            if position == 0 or not any(_has_number(table, above) for above in rows[:position]):
                return row
            if all(len(above.cells) != len(row.cells) for above in rows[:position]):
                return row
    if options.header or not rows[0].cells[0]:
        return rows[0]
    return _unknown_header(table, rows)


def _has_number(table: Table, row: Row) -> bool:
    return any(map(table.is_number, row.cells))


def _unknown_header(table: Table, rows: list[Row]) -> Row | None:
    first, rest = rows[0], rows[1:]
    if not rest:
        return None
    numeric = [_is_numeric(table, rest, column) for column in range(len(first.cells))]
    if first.cells == list(map(str, range(len(first.cells)))) and not any(numeric[:2]):
        return first  # pandas numbers the columns that have no name
    if _has_number(table, first) or first.cells[-1].lower() in ("nan", "inf", "-inf"):
        return None
    if any(numeric) or any(map(is_weight_name, first.cells[2:])):
        return first
    uses = Counter(cell for row in rows for cell in row.cells[:2])
    alone = [all(uses[cell] == 1 for cell in row.cells[:2]) for row in rows]
    if alone[0] and table.delimiter != " ":
        recurs = any(
            set(first.cells[:2]) & set(row.cells) for row in table.from_row(rest[0]).rows()
        )
        cause = f"{first.cells[:2]} may be a header or an edge"
        if not recurs and sum(alone) <= len(rows) / 2:
            raise table.source.error(f"{cause}; give --header or --no-header", first.line)
        if not recurs:
            _log.warning("%s: read as an edge; --header skips it", cause)
    return None


def _is_numeric(table: Table, rows: list[Row], column: int) -> bool:
    """Whether most cells are numbers: a stray word among them is an error, not a reason."""
    cells = [row.cells[column] for row in rows if column < len(row.cells) and row.cells[column]]
    numbers = sum(table.is_number(cell) or cell.lower() in ("nan", "inf") for cell in cells)
    return bool(cells) and 2 * numbers >= len(cells)


class _Columns:
    def __init__(self, table: Table, rows: list[Row], names: list[str], width: int) -> None:
        self._table, self._rows, self._names, self._width = table, rows, names, width

    def find(self, wanted: str | int | None) -> int:
        """A column by its heading, or by its number from 1."""
        for same in (str.strip, plain):
            for column, name in enumerate(self._names):
                if isinstance(wanted, str) and same(name) == same(wanted):
                    return column
        if str(wanted).isdecimal() and 1 <= int(str(wanted)) <= self._width:
            return int(str(wanted)) - 1
        raise self._table.source.error(f"there is no column {wanted!r} among {self._listed()}")

    def ends(self, options: Options, weight: int | None) -> tuple[int, int]:
        if options.columns is not None:
            return self.find(options.columns[0]), self.find(options.columns[1])
        if named := _named_ends(self._names):
            return named
        free = [c for c in range(self._width) if c != weight and not self._is(c, is_weight_name)]
        if len(free) > 2:
            free = [c for c in free if not self._is(c, is_other_name)]
        if len(free) > 2 and not self._names and self._holds_attributes(free[-1]):
            free.pop()
        if len(free) == 3:
            kinds = [self._kind(column) for column in free]
            for pair in ((0, 1), (1, 2), (0, 2)):
                alike = kinds[pair[0]] == kinds[pair[1]] != "fraction"
                if alike and set(kinds) != {"text"} and "fraction" not in kinds[pair[0] : pair[1]]:
                    return free[pair[0]], free[pair[1]]
            if kinds[2] != "text":
                del free[2]
        if len(free) == 2:
            return free[0], free[1]
        if self._width < 2:
            raise self._table.source.error("an edge needs two columns", self._rows[0].line)
        raise self._table.source.error(
            f"cannot tell the two ends of an edge among {self._listed()}; give --columns"
        )

    def weight(self, ends: tuple[int, int]) -> int | None:
        free = [column for column in range(self._width) if column not in ends]
        numeric = [c for c in free if self._kind(c) != "text" and not self._is(c, is_other_name)]
        candidates = (
            [column for column in free if self._is(column, is_weight_name)]
            or [column for column in free if self._holds_attributes(column)]
            or [column for column in numeric if self._is(column, is_amount_name)]
        )
        if len(candidates) == 1 or not (candidates or numeric):
            return candidates[0] if candidates else None
        if len(free) == 1:
            if self._names:
                _log.warning(
                    "took the column %r as the weight; --unweighted ignores it",
                    self._names[free[0]],
                )
            return free[0]
        raise self._table.source.error(
            f"cannot tell the weight among {self._listed()}; give --weight or --unweighted"
        )

    def _is(self, column: int, test: Callable[[str], bool]) -> bool:
        return bool(self._names) and test(self._names[column])

    def _holds_attributes(self, column: int) -> bool:
        """Whether the cells are dictionaries, as NetworkX writes them."""
        cells = self._rows[0].cells
        return column < len(cells) and cells[column].startswith("{")

    def _kind(self, column: int) -> str:
        if not _is_numeric(self._table, self._rows, column):
            return "text"
        cells = (row.cells[column] for row in self._rows if column < len(row.cells))
        return "fraction" if any("." in cell or "," in cell for cell in cells) else "whole"

    def _listed(self) -> str:
        return f"the columns {self._names[:12]}" if self._names else f"{self._width} columns"
