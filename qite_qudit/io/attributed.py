"""Nodes and edges with named attributes, as GraphML and GML hold them."""

import logging
from typing import NamedTuple

from qite_qudit.io.columns import is_amount_name, is_other_name, is_weight_name
from qite_qudit.io.numbers import NUMBER, parse_number
from qite_qudit.io.options import AUTO, Options
from qite_qudit.io.source import Source
from qite_qudit.model.graph import Graph

_log = logging.getLogger(__name__)


class Element(NamedTuple):
    line: int
    ids: tuple[str | None, ...]  # a node's own, or those of an edge's two ends
    attributes: dict[str, str]


def attributed_graph(
    source: Source,
    nodes: list[Element],
    edges: list[Element],
    options: Options,
    names: list[str] | None = None,
) -> Graph:
    index: dict[str, int] = {}
    for node in nodes:
        if node.ids[0] is None:
            raise source.error("a node has no id", node.line)
        if node.ids[0] in index:
            raise source.error(f"the node {node.ids[0]!r} is declared twice", node.line)
        index[node.ids[0]] = len(index)
    for edge in edges:
        for end in edge.ids:
            if end not in index:
                cause = "lacks an end" if end is None else f"ends at the unknown node {end!r}"
                raise source.error(f"an edge {cause}", edge.line)
    sources, targets = ([index[str(edge.ids[end])] for edge in edges] for end in (0, 1))
    weights = _values(source, edges, _weight_attribute(source, edges, options))
    has_weights = any("weight" in node.attributes for node in nodes)
    vertex_weights = _values(source, nodes, "weight") if has_weights else None
    return options.graph(names or list(index), sources, targets, weights, vertex_weights)


def _values(source: Source, elements: list[Element], name: str | None) -> list[float] | None:
    if name is None:
        return None
    return [parse_number(source, e.attributes.get(name, "1").strip(), e.line) for e in elements]


def _weight_attribute(source: Source, edges: list[Element], options: Options) -> str | None:
    examples = {name: value for edge in edges for name, value in edge.attributes.items()}
    if options.weight != AUTO:
        if options.weight is not None and options.weight not in examples:
            cause = f"no edge has the attribute {options.weight!r}; there are {list(examples)[:12]}"
            raise source.error(cause)
        return None if options.weight is None else str(options.weight)
    numeric = [
        n for n, v in examples.items() if NUMBER.fullmatch(v.strip()) and not is_other_name(n)
    ]
    candidates = list(filter(is_weight_name, examples)) or list(filter(is_amount_name, numeric))
    if len(candidates) > 1:
        raise source.error(f"the weight may be any of {candidates}; give --weight or --unweighted")
    if numeric and not candidates:
        _log.warning("every edge has weight 1; --weight takes one of %s", numeric[:12])
    return candidates[0] if candidates else None
