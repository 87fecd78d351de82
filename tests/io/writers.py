"""Graph files written by other people's code, or by hand from each format's description."""

import networkx as nx
import scipy.io


def _lines(header, rows):
    return "\n".join([*header, *(" ".join(map(str, row)) for row in rows)]) + "\n"


def _from_one(graph):
    return [(u + 1, v + 1, weight) for u, v, weight in graph.edges(data="weight")]


def metis(graph, path):
    rows = [[x for v in graph[u] for x in (v + 1, graph[u][v]["weight"])] for u in graph]
    path.write_text(_lines(["% a comment", f"{len(graph)} {graph.size()} 001"], rows))


def gset(graph, path):
    path.write_text(_lines([f"{len(graph)} {graph.size()}"], _from_one(graph)))


def dimacs(graph, path):
    rows = [("e", *edge) for edge in _from_one(graph)]
    path.write_text(_lines(["c a comment", f"p edge {len(graph)} {graph.size()}"], rows))


def table(graph, path):
    path.write_text(_lines(["Source,Target,Weight"], graph.edges(data="weight")).replace(" ", ","))


def matrix(graph, path):
    rows = [[f"n{u}", *row] for u, row in enumerate(nx.to_numpy_array(graph))]
    path.write_text(_lines(["".join(f" n{u}" for u in graph)], rows).replace(" ", ","))


# By file name.
WRITERS = {
    "g.graph": metis,
    "g.gset": gset,
    "g.col": dimacs,
    "g.csv": table,
    "matrix.csv": matrix,
    "g.mtx": lambda graph, path: scipy.io.mmwrite(path, nx.to_scipy_sparse_array(graph)),
    "dense.mtx": lambda graph, path: scipy.io.mmwrite(path, nx.to_numpy_array(graph)),
    "g.edgelist": nx.write_edgelist,
    "weighted.edgelist": nx.write_weighted_edgelist,
    "g.graphml": nx.write_graphml,
    "g.gml": nx.write_gml,
}
