"""``read_graph``: any supported file as a ``Graph``."""

import os
from collections.abc import Sequence

from qite_qudit.io.counted import read_dimacs, read_gset
from qite_qudit.io.detection import detect_format
from qite_qudit.io.edge_list import read_edge_list
from qite_qudit.io.gml import read_gml
from qite_qudit.io.graphml import read_graphml
from qite_qudit.io.matrix_market import read_matrix_market
from qite_qudit.io.matrix_table import read_matrix_table
from qite_qudit.io.metis import read_metis
from qite_qudit.io.options import AUTO, Options
from qite_qudit.io.source import GraphFileError, load_source
from qite_qudit.model.checks import one_of, whole_number
from qite_qudit.model.graph import Graph
from qite_qudit.model.records import DUPLICATE_RULES

# Each format's reader, and the options that not every format takes.
FORMATS = {
    "metis": (read_metis, ("constraint",)),
    "mtx": (read_matrix_market, ()),
    "gset": (read_gset, ()),
    "dimacs": (read_dimacs, ()),
    "edgelist": (read_edge_list, ("columns", "weight", "header")),
    "matrix": (read_matrix_table, ("header",)),
    "graphml": (read_graphml, ("weight",)),
    "gml": (read_gml, ("weight",)),
}


def read_graph(
    path: str | os.PathLike[str],
    *,
    format: str | None = None,
    columns: Sequence[str | int] | None = None,
    weight: str | int | None = AUTO,
    header: bool | None = None,
    constraint: int | None = None,
    duplicates: str = AUTO,
    encoding: str | None = None,
) -> Graph:
    """Read a graph file, gzipped or not, or standard input for ``"-"``.

    What was merged or dropped is logged as a warning. A file that is broken or ambiguous raises
    ``GraphFileError``.

    Args:
        format: ``"metis"``, ``"mtx"``, ``"gset"``, ``"dimacs"``, ``"edgelist"``, ``"matrix"``,
            ``"graphml"`` or ``"gml"``. By default it is told from the name and the content.
        columns: An edge list's two ends, each by its heading or its number from 1.
        weight: The column or edge attribute with the weight. ``None`` gives every edge weight 1.
        header: Whether a table's first row is a header.
        constraint: Which of a METIS file's vertex weights to use, from 1.
        duplicates: How to merge several records on one pair of nodes; see ``Graph``.
        encoding: Of the text. By default UTF-8, UTF-16 and UTF-32 are recognised, and anything
            else is read as Windows-1252.

    >>> _ = open("edges.csv", "w").write("From;To;Weight\\nAnn;Bo;1,5\\nBo;Cy;2\\n")
    >>> qq.read_graph("edges.csv")
    <Graph: 3 vertices, 2 edges, total weight 3.5>
    """
    one_of(duplicates, "duplicates", DUPLICATE_RULES)
    if format is not None:
        one_of(format, "format", FORMATS)
    if columns is not None and (isinstance(columns, str) or len(columns) != 2):
        raise ValueError(f"columns must name the two ends of an edge, not {columns!r}")
    if constraint is not None:
        constraint = whole_number(constraint, "constraint", 1)
    source = load_source(path, encoding)
    format = format or ("edgelist" if columns else detect_format(source))
    reader, takes = FORMATS[format]
    given = {"columns": columns, "header": header, "constraint": constraint}
    for name, value in (given | {"weight": None if weight == AUTO else weight}).items():
        if value is not None and name not in takes:
            raise source.error(f"--{name} does not apply to the format {format!r}")
    try:
        graph = reader(source, Options(columns, weight, header, constraint, duplicates))
    except GraphFileError:
        raise
    except ValueError as error:  # from the model, which knows nothing of files
        raise source.error(str(error)) from None
    return graph if weight is not None else Graph(graph, weight=None)
