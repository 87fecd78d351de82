"""Draw the README's picture."""

import qite_qudit as qq
from benchmarks.common import parser
from qite_qudit.plots.canvas import new_figure, save_figure


def main():
    arguments = parser(__doc__)
    arguments.add_argument("output")
    problem, figure = qq.paper_instance(n=100, d=7, seed=0), new_figure(7, 3.4)
    for ax, method in zip(
        figure.subplots(1, 2), (qq.AdaptiveQITE(5000), qq.AnnealedQITE()), strict=True
    ):
        result = qq.solve(problem, method, seed=0)
        title = f"{type(method).__name__}: cut {result.objective:g}"
        qq.plots.partition(problem, result, ax).set_title(
            title + " (infeasible)" * (not result.feasible)
        )
    save_figure(figure, arguments.parse_args().output)


if __name__ == "__main__":
    main()
