"""Classical polish for colouring: tabu search over the variables that are in conflict."""

from typing import NamedTuple

import numpy as np

from qite_qudit.model.arrays import Arrays
from qite_qudit.model.checks import Floats, Ints
from qite_qudit.runtime.jit import inner, kernel
from qite_qudit.runtime.random_kernel import below
from qite_qudit.search.cost_kernel import count_sizes, move


class Walk(NamedTuple):
    labels: Ints
    best: Ints
    sizes: Floats
    conflicts: Floats  # (N, d): what each variable would pay on each level
    barred_until: Ints  # (N, d)
    costs: Floats  # the present and the best, relative to the start
    clock: Ints  # (1,)


@kernel
def start_walk(problem: Arrays, labels: Ints) -> Walk:
    """For couplings that are not negative, with the identity interaction and no linear costs."""
    n, d = len(labels), len(problem.upper)
    sizes, conflicts = np.empty(d), np.zeros((n, d))
    count_sizes(problem, labels, sizes)
    for i in range(n):
        for edge in range(problem.indptr[i], problem.indptr[i + 1]):
            conflicts[i, labels[problem.indices[edge]]] += problem.weights[edge]
    barred = np.zeros((n, d), np.int64)
    return Walk(
        labels.copy(), labels.copy(), sizes, conflicts, barred, np.zeros(2), np.zeros(1, np.int64)
    )


@kernel
def continue_walk(problem: Arrays, walk: Walk, random: Ints, steps: int) -> bool:
    """Whether any conflict is left that a move could end."""
    labels = walk.labels
    for _ in range(steps):
        walk.clock[0] += 1
        i, k, troubled = _best_allowed(problem, walk, random)
        if troubled == 0:
            return False
        if i < 0:
            continue
        old = labels[i]
        walk.costs[0] += walk.conflicts[i, k] - walk.conflicts[i, old]
        walk.barred_until[i, old] = (
            walk.clock[0] + 1 + below(random, 10) + min(troubled, 100) * 3 // 5
        )
        move(problem, labels, walk.sizes, i, k)
        for edge in range(np.uint64(problem.indptr[i]), np.uint64(problem.indptr[i + 1])):
            walk.conflicts[problem.indices[edge], np.uint32(old)] -= problem.weights[edge]
            walk.conflicts[problem.indices[edge], np.uint32(k)] += problem.weights[edge]
        if walk.costs[0] <= walk.costs[1]:
            walk.costs[1] = walk.costs[0]
            for vertex in range(len(labels)):
                walk.best[vertex] = labels[vertex]
    return True


@inner
def _best_allowed(problem: Arrays, walk: Walk, random: Ints) -> tuple[int, int, int]:
    chosen = level = -1
    best, ties, troubled = np.inf, 0, 0
    now, record = walk.clock[0], walk.costs[1] - walk.costs[0]
    for i in range(len(walk.labels)):
        own = np.uint32(walk.labels[i])
        paid = walk.conflicts[i, own]
        if paid <= 0 or problem.pins[i] >= 0:
            continue
        troubled += 1
        weight = problem.vertex_weights[i]
        if walk.sizes[own] - weight < problem.lower[own]:
            continue
        for k in range(len(walk.sizes)):
            change = walk.conflicts[i, k] - paid
            if change > best or k == own or walk.sizes[k] + weight > problem.upper[k]:
                continue
            if walk.barred_until[i, k] <= now or change < record:
                ties = 1 if change < best else ties + 1
                if ties == 1 or below(random, ties) == 0:
                    chosen, level, best = i, k, change
    return chosen, level, troubled
