"""From a path to plain UTF-8 with ``\\n`` line ends, and errors that point into it."""

import codecs
import gzip
import io
import logging
import os
import re
import sys
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from typing import BinaryIO

MAX_BYTES = 4 << 30
MAX_NESTING = 100
_FREE_EXPANSION = 64 << 20
_MAX_EXPANSION_RATIO = 200
_PIECE = 4 << 20

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NOT_TEXT = {
    b"PK\x03\x04": "a zip archive or a workbook; unpack it, or save the sheet as CSV",
    b"\xd0\xcf\x11\xe0": "an Excel workbook; save the sheet as CSV",
    b"BZh91AY": "compressed with bzip2; unpack it, or use gzip",
    b"\xfd7zXZ": "compressed with xz; unpack it, or use gzip",
}

_log = logging.getLogger(__name__)


class GraphFileError(ValueError):
    """A file cannot be read. The message gives its name, the line if there is one, and why.

    >>> _ = open("short.graph", "w").write("2 1\\n2\\n")
    >>> try:
    ...     qq.read_graph("short.graph")
    ... except qq.GraphFileError as error:
    ...     print(error)
    short.graph, line 2: the header promises 2 vertices, but the file ends after 1
    """


@dataclass(frozen=True)
class Source:
    name: str
    data: bytes

    def error(self, cause: str, line: int | None = None) -> GraphFileError:
        return _error(self.name, cause, line)

    def line_at(self, offset: int) -> int:
        return self.data.count(b"\n", 0, offset) + 1

    def lines(self, start: int = 0) -> Iterator[tuple[int, str, int]]:
        """Each line's number, text and offset, from an offset on."""
        stream = io.BytesIO(self.data)
        stream.seek(start)
        for number, line in enumerate(stream, self.line_at(start)):
            yield number, line.decode().rstrip("\n"), start
            start += len(line)

    def after_line(self, offset: int) -> int:
        return self.data.find(b"\n", offset) + 1 or len(self.data)

    @property
    def suffix(self) -> str:
        return os.path.splitext(self.name.lower().removesuffix(".gz"))[1]


def load_source(path: str | os.PathLike[str], encoding: str | None = None) -> Source:
    """Read a file, or standard input for ``"-"``, whether gzipped or not."""
    name = os.fsdecode(path)
    if name == "-":
        name, data = "standard input", _read_at_most(sys.stdin.buffer, MAX_BYTES)
    else:
        with open(path, "rb") as file:
            too_large = os.fstat(file.fileno()).st_size > MAX_BYTES
            data = None if too_large else _read_at_most(file, MAX_BYTES)
    if data is None:
        raise _error(name, f"it is larger than the limit of {MAX_BYTES >> 30} GiB")
    if data.startswith(b"\x1f\x8b"):
        data = _unzip(name, data)
    data = _as_utf8(name, data, encoding).removeprefix(codecs.BOM_UTF8).removesuffix(b"\x1a")
    if b"\r" in data:
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    source = Source(name, data)
    if b"\0" in data:
        raise source.error("it is not text: it holds a zero byte", source.line_at(data.find(0)))
    if not data or data.isspace():
        raise source.error("it is empty")
    return source


def _error(name: str, cause: str, line: int | None = None) -> GraphFileError:
    return GraphFileError(f"{name}: {cause}" if line is None else f"{name}, line {line}: {cause}")


def _read_at_most(stream: BinaryIO | io.BufferedIOBase, limit: int) -> bytes | None:
    pieces = []
    while piece := stream.read(_PIECE):
        pieces.append(piece)
        limit -= len(piece)
        if limit < 0:
            return None
    return b"".join(pieces)


def _unzip(name: str, packed: bytes) -> bytes:
    limit = min(MAX_BYTES, max(_FREE_EXPANSION, _MAX_EXPANSION_RATIO * len(packed)))
    try:
        data = _read_at_most(gzip.GzipFile(fileobj=io.BytesIO(packed)), limit)
    except (OSError, EOFError, zlib.error) as error:
        raise _error(name, f"the gzip data is damaged or cut short ({error})") from None
    if data is None:
        raise _error(name, f"it unpacks to more than {limit >> 20} MiB, the limit for its size")
    return data


def _as_utf8(name: str, data: bytes, encoding: str | None) -> bytes:
    for signature, what in _NOT_TEXT.items():
        if data.startswith(signature):
            raise _error(name, f"it is {what}")
    encoding = encoding or _evident_encoding(data)
    if encoding is None:
        try:
            if not data.isascii():
                data.decode()
            return data
        except UnicodeDecodeError:
            encoding = "cp1252"
            _log.warning("%s is not UTF-8: read as Windows-1252; --encoding names another", name)
    try:
        return data.decode(encoding).encode()
    except LookupError:
        raise _error(name, f"{encoding!r} is not a known text encoding") from None
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise _error(name, f"it is not {encoding} text; --encoding names another", line) from None


def _evident_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:4096]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 8 and min(even, odd) < max(even, odd) / 4:
        return "utf-16-le" if odd > even else "utf-16-be"
    declared = re.match(rb"<\?xml[^>]*encoding=[\"']([\w.-]+)", head)
    # A declaration that could be read as ASCII is not in UTF-16, whatever it says.
    return declared[1].decode() if declared and not declared[1].upper().startswith(b"UTF") else None
