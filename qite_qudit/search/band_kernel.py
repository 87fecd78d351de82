"""Which variables are worth evolving from a given answer, and toward which levels."""

import numpy as np

from qite_qudit.model.arrays import Arrays
from qite_qudit.model.checks import Ints
from qite_qudit.runtime.jit import inner, kernel
from qite_qudit.runtime.random_kernel import below
from qite_qudit.search.cost_kernel import Costs, blank_costs, clear_costs, fill_costs


@kernel
def candidate_levels(
    problem: Arrays, labels: Ints, attractive: bool, most: int, depth: int, random: Ints
) -> tuple[Ints, Ints]:
    """An (N, most) table of levels, each variable's own first, and how many of each row count.

    The others are its cheapest. If the problem is attractive they are the levels within
    ``depth`` edges, so a variable deep inside a part has no other.
    """
    n = len(labels)
    table, counts = np.empty((n, most), np.int32), np.ones(n, np.int32)
    costs = blank_costs(len(problem.upper))
    frontier, size = np.empty(n, np.int64), 0
    for i in range(n):
        table[i, 0] = labels[i]
        is_open = not attractive or len(problem.linear) > 0
        for edge in range(np.uint64(problem.indptr[i]), np.uint64(problem.indptr[i + 1])):
            is_open |= labels[problem.indices[edge]] != labels[i]
        if is_open and problem.pins[i] < 0:
            counts[i] = _cheapest(problem, labels, i, attractive, costs, table[i], random)
            frontier[size] = i
            size += 1
    for _ in range(depth - 1):
        known, reached, found = counts.copy(), np.empty(n, np.int64), 0
        for i in frontier[:size]:
            for edge in range(problem.indptr[i], problem.indptr[i + 1]):
                j = np.int64(problem.indices[edge])
                for level in table[i, : known[i] if problem.pins[j] < 0 else 0]:
                    is_new = counts[j] < most
                    for other in table[j, : counts[j]]:
                        is_new &= other != level
                    if is_new:
                        if counts[j] == known[j]:
                            reached[found] = j
                            found += 1
                        table[j, counts[j]] = level
                        counts[j] += 1
        frontier, size = reached, found
    return table, counts


@inner
def _cheapest(
    problem: Arrays, labels: Ints, i: int, attractive: bool, costs: Costs, row: Ints, random: Ints
) -> int:
    listed = fill_costs(problem, labels, i, costs, not attractive)
    costs.on[labels[i]], count, offset = np.inf, 1, below(random, listed)
    while count < len(row):
        best = labels[i]
        for index in range(listed):  # from a random place on, so that ties differ each time
            k = costs.listed[(index + offset) % listed]
            if costs.on[k] < costs.on[best]:
                best = k
        if best == labels[i]:
            break
        row[count], costs.on[best] = best, np.inf
        count += 1
    costs.on[labels[i]] = 0.0
    clear_costs(costs, listed)
    return count
