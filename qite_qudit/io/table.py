"""Rows of cells, from text with any usual delimiter, comments and titles."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice
from typing import NamedTuple

from qite_qudit.io.numbers import NUMBER, parse_number
from qite_qudit.io.source import GraphFileError, Source

SAMPLE_ROWS = 200
_DELIMITERS = ("\t", ";", ",", "|", " ")
_COMMENTS = ("#", "%", "//")
_WORD = re.compile(r"""(\{.*\})\s*$|"((?:[^"]|"")*)"(?!\S)|(#(?:\s.*)?$)|(\S+)""")
_DECIMAL_COMMA = re.compile(r"[+-]?\d*,\d+(?:[eE][+-]?\d+)?", re.ASCII)
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}[,.]\d{3}", re.ASCII)


class Row(NamedTuple):
    line: int
    offset: int
    cells: list[str]  # without blanks around them, and without empty ones at the end


@dataclass(frozen=True)
class Table:
    source: Source
    delimiter: str  # a space stands for any run of blanks
    start: int = 0

    def rows(self) -> Iterator[Row]:
        """The rows that hold something."""
        lines = self.source.lines(self.start)
        for line, text, offset in lines:
            if self._is_comment(text):
                continue
            if self.delimiter == " ":
                cells = _split_words(text)
            elif '"' in text:
                cells = self._split_quoted(text, lines, line)
            else:
                cells = [cell.strip() for cell in text.split(self.delimiter)]
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                yield Row(line, offset, cells)

    def sample(self) -> list[Row]:
        return list(islice(self.rows(), SAMPLE_ROWS))

    def from_row(self, row: Row) -> "Table":
        return replace(self, start=row.offset)

    def is_number(self, cell: str) -> bool:
        return bool(NUMBER.fullmatch(cell) or _DECIMAL_COMMA.fullmatch(cell))

    def number(self, cell: str, line: int, advice: str = "") -> float:
        if "," in cell and _DECIMAL_COMMA.fullmatch(cell):
            if self.delimiter != ";" and _THOUSANDS.fullmatch(cell):
                cause = f"the comma in {cell!r} may mark decimals or thousands; write it without"
                raise self.source.error(cause + advice, line)
            cell = cell.replace(",", ".")
        elif self._has_decimal_commas and _THOUSANDS.fullmatch(cell):
            cause = (
                f"among decimal commas, the point in {cell!r} may mark thousands; write it without"
            )
            raise self.source.error(cause + advice, line)
        return parse_number(self.source, cell, line, advice)

    @cached_property
    def _has_decimal_commas(self) -> bool:
        return any(_DECIMAL_COMMA.fullmatch(cell) for row in self.sample() for cell in row.cells)

    def _is_comment(self, text: str) -> bool:
        text = text.lstrip(" ")
        if not text.startswith(_COMMENTS):
            return False
        # A delimited row such as "#python,#numpy" holds names.
        return self.delimiter not in text or not re.match(r"#\w", text) or self.delimiter == " "

    def _split_quoted(
        self, text: str, following: Iterator[tuple[int, str, int]], line: int
    ) -> list[str]:
        def lines() -> Iterator[str]:
            yield text + "\n"
            for _, more, _ in following:
                yield more + "\n"
            raise self.source.error("a quote is never closed", line)

        try:
            cells = next(csv.reader(lines(), delimiter=self.delimiter, skipinitialspace=True))
        except csv.Error as error:
            raise self.source.error(f"a quoted cell is broken ({error})", line) from None
        return [cell.strip() for cell in cells]


def sniff_table(source: Source, least_width: int = 2) -> Table:
    """The delimiter that gives the most rows of one width; a title above them is skipped."""
    if declared := re.match(rb'"?sep=([\t -~])"?[,;]*\n', source.data):  # Excel's hint
        return _below_title(Table(source, declared[1].decode(), declared.end()))
    scores, errors = {}, []
    for delimiter in _DELIMITERS:
        try:
            scores[delimiter] = _regularity(Table(source, delimiter).sample())
        except GraphFileError as error:
            errors.append(error)
    delimiter = max(scores, key=scores.__getitem__)
    if errors and (not scores[delimiter] or (delimiter == " " and scores[delimiter] < 0.9)):
        raise errors[0]
    if scores[delimiter] < 0.5 and least_width < 2:
        return Table(source, " ")
    table = Table(source, delimiter)
    if delimiter == "," and _commas_are_decimal(source):
        table = Table(source, " ")
    elif delimiter == "\t" and any(" " in row.cells[0] for row in table.sample()):
        table = _by_blanks_if_numeric(table)
    return _below_title(table)


def _regularity(rows: list[Row]) -> float:
    """The share of rows that are split at all, from the first such row on."""
    split = [len(row.cells) > 1 for row in rows]
    if not any(split):
        return 0.0
    below = split[split.index(True) :]
    return sum(below) / len(below) if 2 * len(below) >= len(split) or len(split) < 8 else 0.0


def _commas_are_decimal(source: Source) -> bool:
    """Whether rows such as ``a b 1,5`` were mistaken for comma-separated ones."""
    rows = Table(source, " ").sample()[-20:]
    return bool(rows) and all(
        len(row.cells) == 3 and _DECIMAL_COMMA.fullmatch(row.cells[2]) and "," not in row.cells[0]
        for row in rows
    )


def _by_blanks_if_numeric(table: Table) -> Table:
    """Numbers that are set apart by a mix of tabs and spaces."""
    blanks = replace(table, delimiter=" ")
    is_numeric = all(map(table.is_number, (c for row in blanks.sample()[1:] for c in row.cells)))
    return blanks if is_numeric else table


def _below_title(table: Table) -> Table:
    rows = table.sample()
    if not rows:
        raise table.source.error("it holds nothing but comments")
    usual = Counter(len(row.cells) for row in rows).most_common(1)[0][0]
    for row in rows[:-1]:
        if len(row.cells) > 1 or usual == 1 or table.is_number(row.cells[0]):
            return table.from_row(row)
    return table.from_row(rows[-1])


def _split_words(text: str) -> list[str]:
    if not any(mark in text for mark in '"{#'):
        return text.split()
    return [
        attributes or word or quoted.replace('""', '"')
        for attributes, quoted, comment, word in _WORD.findall(text)
        if not comment
    ]
