"""Classical polish: take from another answer each connected difference that costs no more."""

import numpy as np

from qite_qudit.model.arrays import Arrays
from qite_qudit.model.checks import Floats, Ints
from qite_qudit.runtime.jit import inner, kernel
from qite_qudit.search.cost_kernel import count_sizes, excess, move, pair_cost


@kernel
def recombine(problem: Arrays, labels: Ints, donors: Ints) -> None:
    """Each row of ``donors`` may be good in one region and bad in another, or infeasible."""
    n = len(labels)
    sizes = np.empty(len(problem.upper))
    count_sizes(problem, labels, sizes)
    seen, cluster, origins = np.full(n, -1, np.int32), np.empty(n, np.int64), np.empty(n, np.int32)
    for row in range(len(donors)):
        donor = donors[row]
        for start in range(n):
            if donor[start] != labels[start] and seen[start] != row:
                size = _grow(problem, labels, donor, start, seen, row, cluster)
                _try(problem, labels, sizes, donor, cluster[:size], origins)


@inner
def _grow(
    problem: Arrays, labels: Ints, donor: Ints, start: int, seen: Ints, stamp: int, cluster: Ints
) -> int:
    cluster[0], seen[start] = start, stamp
    head, size = 0, 1
    while head < size:
        i = cluster[head]
        old, new, head = labels[i], donor[i], head + 1
        for edge in range(np.uint64(problem.indptr[i]), np.uint64(problem.indptr[i + 1])):
            j = problem.indices[edge]
            if donor[j] != labels[j] and seen[j] != stamp:
                alone = pair_cost(problem, new, labels[j]) + pair_cost(problem, old, donor[j])
                together = pair_cost(problem, new, donor[j]) + pair_cost(problem, old, labels[j])
                if problem.weights[edge] * (together - alone) < 0:
                    cluster[size], seen[j] = j, stamp
                    size += 1
    return size


@inner
def _try(
    problem: Arrays, labels: Ints, sizes: Floats, donor: Ints, cluster: Ints, origins: Ints
) -> None:
    change = worsening = 0.0
    for index, i in enumerate(cluster):
        old, new = labels[i], donor[i]
        if len(problem.linear):
            change += problem.linear[i, new] - problem.linear[i, old]
        for edge in range(np.uint64(problem.indptr[i]), np.uint64(problem.indptr[i + 1])):
            other = labels[problem.indices[edge]]
            difference = pair_cost(problem, new, other) - pair_cost(problem, old, other)
            change += problem.weights[edge] * difference
        origins[index] = old
        move(problem, labels, sizes, i, new)
    for index, i in enumerate(cluster):
        for k in (labels[i], origins[index]):
            worsening += excess(problem, k, sizes[k])
    if change > 0 or worsening > 0:
        for index, i in enumerate(cluster):
            move(problem, labels, sizes, i, origins[index])
