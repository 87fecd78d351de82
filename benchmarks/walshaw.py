"""Balanced min-cut on Walshaw's archive, beside three partitioners, on one thread."""

import numpy as np

import qite_qudit as qq
from benchmarks.common import geometric_mean, parser, print_header, print_row, read_rows
from benchmarks.partitioners import PEERS
from benchmarks.variants import NO_EVOLUTION

PARTS = (2, 4, 8, 16, 32)
KAHIP, MT_KAHYPAR = "KaHIP (strong)", "Mt-KaHyPar (quality)"


def ours(problem, method=None, seconds=None):
    result = qq.solve(problem, method, seed=0, time_limit=seconds, threads=1)
    return result.objective, result.seconds, result.feasible


def compare(problem, is_long):
    """Each solver's cut, seconds and feasibility."""
    found = {}
    for name, peer in PEERS.items():
        labels, seconds = peer(problem.graph, problem.d, problem.upper[0])
        found[name] = problem.objective(labels), seconds, problem.is_feasible(labels)
    found["ours, default"] = ours(problem)
    found["no evolution, same time"] = ours(problem, NO_EVOLUTION, found["ours, default"][1])
    if is_long:
        found["ours, 10 × KaHIP's time"] = ours(problem, seconds=10 * found[KAHIP][1])
    return found


def with_imbalance(graphs, is_long):
    cases = {
        (name, d): compare(qq.min_d_cut(graph, d, imbalance=0.03), is_long)
        for name, graph in graphs.items()
        for d in PARTS
    }

    def ratio(solver, peer, column=0, graph=None):
        chosen = [found for (name, _), found in cases.items() if graph in (None, name)]
        return f"{geometric_mean([f[solver][column] / f[peer][column] for f in chosen]):.3f}"

    solvers = list(next(iter(cases.values())))
    print_header("solver", "feasible", "cut / METIS", "cut / KaHIP", "time / Mt-KaHyPar")
    for solver in solvers:
        feasible = f"{sum(found[solver][2] for found in cases.values())} of {len(cases)}"
        cuts = ratio(solver, "METIS"), ratio(solver, KAHIP)
        print_row(solver, feasible, *cuts, ratio(solver, MT_KAHYPAR, 1))
    print_header("cut / METIS", *solvers[1:])
    for name in graphs:
        print_row(name, *(ratio(solver, "METIS", graph=name) for solver in solvers[1:]))


def perfectly_balanced(graphs, published):
    records = {}
    for row in published:
        if float(row["imbalance_percent"]) == 0:
            records.setdefault(row["by"], {})[row["graph"], int(row["d"])] = int(row["cut"])
    found = {
        (name, d): ours(qq.min_d_cut(graph, d, imbalance=0))
        for name, graph in graphs.items()
        for d in PARTS
    }
    print(f"\nAt 0% imbalance, {sum(one[2] for one in found.values())} of {len(found)} feasible.")
    print_header("published by", "cases", "cut / published", "best", "worst")
    for source, cuts in records.items():
        ratios = np.array([found[key][0] / cut for key, cut in cuts.items() if key in found])
        summary = geometric_mean(ratios), ratios.min(), ratios.max()
        print_row(source, len(ratios), *(f"{value:.3f}" for value in summary))


def main():
    arguments = parser(__doc__, "a folder of .graph files, with published.csv")
    arguments.add_argument("--long", action="store_true", help="also take 10 × KaHIP's time")
    options = arguments.parse_args()
    graphs = {path.stem: qq.read_graph(path) for path in sorted(options.data.glob("*.graph"))}
    with_imbalance(graphs, options.long)
    perfectly_balanced(graphs, read_rows(options.data / "published.csv"))


if __name__ == "__main__":
    main()
