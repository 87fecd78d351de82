"""GraphML. NetworkX's reader expands entities and gives no line numbers, so Expat is used."""

from xml.parsers import expat

from qite_qudit.io.attributed import Element, attributed_graph
from qite_qudit.io.options import Options
from qite_qudit.io.source import MAX_NESTING, GraphFileError, Source
from qite_qudit.model.graph import Graph


def read_graphml(source: Source, options: Options) -> Graph:
    document = _Document(source)
    try:
        document.parser.Parse(source.data.lstrip(), True)
    except expat.ExpatError as error:
        cause = f"the XML is broken or cut short: {expat.ErrorString(error.code)}"
        raise source.error(cause, error.lineno) from None
    return attributed_graph(source, document.found["node"], document.found["edge"], options)


class _Document:
    def __init__(self, source: Source) -> None:
        self.found: dict[str, list[Element]] = {"node": [], "edge": []}
        self.parser = expat.ParserCreate("utf-8")
        self.parser.StartElementHandler = self._start
        self.parser.EndElementHandler = self._end
        self.parser.CharacterDataHandler = lambda text: self._text.append(text)
        self.parser.EntityDeclHandler = self.parser.SkippedEntityHandler = self._refuse_entity
        self._source = source
        self._open: list[tuple[str, dict[str, str], dict[str, str]]] = []
        self._text: list[str] = []
        self._key_names: dict[str, str] = {}
        self._defaults: dict[str, dict[str, str]] = {"node": {}, "edge": {}}
        self._graphs = 0

    def _error(self, cause: str) -> GraphFileError:
        return self._source.error(cause, self.parser.CurrentLineNumber)

    def _refuse_entity(self, name: str, *_: object) -> None:
        raise self._error(f"it uses the XML entity {name!r}; entities are never expanded")

    def _start(self, tag: str, given: dict[str, str]) -> None:
        tag = tag.rpartition(":")[2]
        parent = self._open[-1][0] if self._open else None
        if parent is None and tag != "graphml":
            raise self._error(f"it is XML, but <{tag}> and not <graphml>")
        if len(self._open) >= MAX_NESTING:
            raise self._error(f"it is nested deeper than the limit of {MAX_NESTING}")
        self._graphs += tag == "graph" and parent == "graphml"
        if self._graphs > 1 or tag == "hyperedge":
            raise self._error("only one graph, without hyperedges, can be read")
        attributes: dict[str, str] = {}
        if tag == "key":
            self._key_names[given.get("id", "")] = given.get("attr.name", given.get("id", ""))
        elif tag in self.found and parent == "graph":
            attributes = dict(self._defaults[tag])
            ids = tuple(map(given.get, ("id",) if tag == "node" else ("source", "target")))
            self.found[tag].append(Element(self.parser.CurrentLineNumber, ids, attributes))
        self._open.append((tag, given, attributes))
        self._text.clear()

    def _end(self, _: str) -> None:
        tag, given, _attributes = self._open.pop()
        if tag == "data":
            key = given.get("key", "")
            self._open[-1][2][self._key_names.get(key, key)] = "".join(self._text)
        elif tag == "default" and self._open[-1][0] == "key":
            declared = self._open[-1][1]
            for kind, defaults in self._defaults.items():
                if declared.get("for", "all") in (kind, "all"):
                    defaults[self._key_names[declared.get("id", "")]] = "".join(self._text)
