"""Conflicts left on DIMACS colouring graphs, on one thread."""

import qite_qudit as qq
from benchmarks import potts
from benchmarks.common import parser, print_header, print_row, read_rows


def main():
    arguments = parser(__doc__, "a folder of .col files, with published.csv (graph, d, conflicts)")
    arguments.add_argument("--seconds", type=float, default=10)
    arguments.add_argument("--seed", type=int, default=0)
    options = arguments.parse_args()
    published = {}
    for row in read_rows(options.data / "published.csv"):
        published.setdefault((row["graph"], int(row["d"])), []).append(int(row["conflicts"]))
    print_header("graph", "colours", "best published", "ours", "seconds", "polish off", "Potts")
    for (name, d), conflicts in published.items():
        graph = qq.read_graph(options.data / f"{name}.col", weight=None)
        problem = qq.coloring(graph, d)
        ours, plain = (
            qq.solve(problem, method, seed=options.seed, time_limit=options.seconds, threads=1)
            for method in (qq.AnnealedQITE(), qq.AnnealedQITE(polish=False))
        )
        control = problem.objective(potts.anneal(graph, d, options.seconds, options.seed))
        cells = (int(ours.objective), f"{ours.seconds:.3f}", int(plain.objective), int(control))
        print_row(name, d, min(conflicts), *cells)


if __name__ == "__main__":
    main()
