import io

import networkx as nx
import numpy as np
import pytest
from matplotlib.figure import Figure

import qite_qudit as qq


@pytest.fixture
def ax():
    return Figure().subplots()


@pytest.fixture(scope="module")
def run():
    return qq.evolve(qq.paper_instance(30, 3, seed=0), qq.AdaptiveQITE(200), seed=0)


def test_a_partition_shows_each_vertex_in_its_place_and_its_level_colour(run, ax):
    assert qq.plots.partition(run.problem, run.result, ax) is ax
    points, labels = ax.collections[-1], run.result.labels
    assert np.array_equal(points.get_offsets(), run.problem.graph.positions)
    bars = qq.plots.part_sizes(run.problem, labels, Figure().subplots()).containers[0]
    assert [bar.get_height() for bar in bars] == run.result.sizes.tolist()
    assert np.allclose(points.get_facecolors(), [bars[level].get_facecolor() for level in labels])


@pytest.mark.parametrize(
    "graph",
    [
        nx.empty_graph(1),
        nx.empty_graph(30),
        nx.star_graph(20),
        nx.disjoint_union(nx.grid_2d_graph(25, 25), nx.path_graph(12)),
    ],
)
def test_a_layout_keeps_vertices_apart(graph, ax):
    qq.plots.partition(qq.coloring(graph, 2), np.zeros(len(graph)), ax)
    points = np.asarray(ax.collections[-1].get_offsets())
    assert np.isfinite(points).all()
    assert len(np.unique(points.round(3), axis=0)) == len(graph)


def test_the_curves_are_the_run(run):
    left = qq.plots.energy(run, Figure().subplots())
    assert np.array_equal(left.lines[0].get_ydata(), run.energy)
    assert np.array_equal(left.figure.axes[1].lines[0].get_ydata(), run.rounded_cost)
    *levels, capacity = qq.plots.sizes_over_time(run, Figure().subplots()).lines
    assert np.array_equal([line.get_ydata() for line in levels], run.sizes.T)
    assert capacity.get_ydata()[0] == 20
    image = qq.plots.generators(run, Figure().subplots()).images[0]
    assert np.array_equal(image.get_array(), run.generators.T)


def test_statistics_and_their_labels(ax):
    qq.plots.ratio_band([0, 1], [[3, 1], [5, 2]], ax, label=r"$\oops$")
    assert ax.lines[0].get_ydata().tolist() == [4, 1.5]
    ax.figure.savefig(io.BytesIO())
    bars = qq.plots.size_distribution([[10, 0], [5, 5]], Figure().subplots()).patches
    heights = {round(bar.get_center()[0]): bar.get_height() for bar in bars if bar.get_height()}
    assert heights == {0: 25, 50: 50, 100: 25}


def test_what_cannot_be_drawn_is_refused(run):
    with pytest.raises(ValueError, match="AdaptiveQITE"):
        qq.plots.generators(qq.evolve(run.problem, qq.AnnealedQITE(2)))
    with pytest.raises(ValueError, match="a row per run"):
        qq.plots.ratio_band([0, 1], [1, 2])
    with pytest.raises(ValueError, match="same positive total"):
        qq.plots.size_distribution([[1, 2], [3, 4]])
