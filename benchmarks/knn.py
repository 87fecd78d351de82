"""The paper's 450 instances, on one thread, in the time that Mt-KaHyPar takes on each."""

import math
import warnings

import numpy as np

import qite_qudit as qq
from benchmarks.common import parser, print_header, print_row
from benchmarks.partitioners import PEERS
from qite_qudit.study.best_known import best_known


def over_part_counts(peer, problem):
    """The best feasible cut and the total time. A peer fills every part that it is given."""
    capacity, best, total = math.floor(problem.upper[0]), math.inf, 0.0
    for parts in range(math.ceil(problem.n / capacity), problem.d + 1):
        labels, seconds = peer(problem.graph, parts, capacity)
        total += seconds
        if problem.is_feasible(labels):
            best = min(best, problem.objective(labels))
    return best, total


def ours(problem, method, seed, seconds=None):
    result = qq.solve(problem, method, seed=seed, time_limit=seconds, threads=1)
    return result.objective if result.feasible else math.inf, result.seconds


def main():
    arguments = parser(__doc__)
    arguments.add_argument("--graphs", type=int, default=50, help="of each setting")
    graphs, rows = arguments.parse_args().graphs, {}
    warnings.simplefilter("ignore", RuntimeWarning)
    for (n, d, seed), best in best_known("hard").items():
        if seed >= graphs:
            continue
        problem = qq.paper_instance(n, d, seed)
        peers = {name: over_part_counts(peer, problem) for name, peer in PEERS.items()}
        seconds = peers["Mt-KaHyPar (quality)"][1]
        found = {
            "AnnealedQITE": ours(problem, qq.AnnealedQITE(), seed, seconds),
            "AnnealedQITE, polish off": ours(problem, qq.AnnealedQITE(polish=False), seed, seconds),
            **peers,
            "AdaptiveQITE, as in the paper": ours(problem, qq.AdaptiveQITE(10_000, 5e-3), seed),
        }
        for name, (cut, seconds) in found.items():
            rows.setdefault(name, []).append((cut / problem.objective(best.labels), seconds))
    print_header("solver", "feasible", "cut / best known", "best known reached", "mean time")
    for name, values in rows.items():
        ratios, seconds = np.array(values).T
        feasible = np.isfinite(ratios)
        print_row(
            name,
            f"{feasible.sum()} of {len(ratios)}",
            f"{ratios[feasible].mean():.4f}",
            f"{(ratios <= 1).mean():.1%}",
            f"{1000 * seconds.mean():.1f} ms",
        )


if __name__ == "__main__":
    main()
