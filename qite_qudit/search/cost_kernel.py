"""What labels cost, and what changing one would."""

from typing import NamedTuple

import numpy as np

from qite_qudit.model.arrays import Arrays
from qite_qudit.model.checks import Floats, Ints
from qite_qudit.runtime.jit import inlined, inner, kernel


class Costs(NamedTuple):
    """One variable's cost on each level. It is 0 on every level that is not listed."""

    on: Floats
    listed: Ints
    is_listed: np.ndarray
    spare: Floats


@kernel
def blank_costs(d: int) -> Costs:
    return Costs(np.zeros(d), np.zeros(d + 1, np.uint32), np.zeros(d, np.uint8), np.zeros(d))


@inlined
def fill_costs(problem: Arrays, labels: Ints, i: int, costs: Costs, every_level: bool) -> int:
    """Give the number of levels listed. Pass it to ``clear_costs`` before the next call."""
    count = 0
    for edge in range(np.uint64(problem.indptr[i]), np.uint64(problem.indptr[i + 1])):
        k = np.uint32(labels[problem.indices[edge]])
        costs.on[k] += problem.weights[edge]
        costs.listed[np.uint64(count)] = k
        count += 1 - costs.is_listed[k]
        costs.is_listed[k] = 1
    if not (every_level or len(problem.interaction) or len(problem.linear)):
        return count
    d = len(costs.on)
    for k in range(len(problem.interaction)):
        costs.spare[k] = 0.0
        for other in costs.listed[:count]:
            costs.spare[k] += problem.interaction[k, other] * costs.on[other]
    for k in range(d):
        costs.listed[k] = k
        if len(problem.interaction):
            costs.on[k] = costs.spare[k]
        if len(problem.linear):
            costs.on[k] += problem.linear[i, k]
    return d


@inlined
def clear_costs(costs: Costs, count: int) -> None:
    for index in range(np.uint64(count)):
        costs.on[costs.listed[index]], costs.is_listed[costs.listed[index]] = 0.0, 0


@inlined
def pair_cost(problem: Arrays, a: int, b: int) -> float:
    return problem.interaction[a, b] if len(problem.interaction) else 1.0 * (a == b)


@inlined
def excess(problem: Arrays, k: int, size: float) -> float:
    """How far a size lies outside a level's bounds."""
    return max(0.0, size - problem.upper[k], problem.lower[k] - size)


@inner
def count_sizes(problem: Arrays, labels: Ints, sizes: Floats) -> float:
    """Fill in the sizes, and give their total excess."""
    for k in range(len(sizes)):
        sizes[k] = 0.0
    for i in range(len(labels)):
        sizes[np.uint32(labels[i])] += problem.vertex_weights[i]
    total = 0.0
    for k in range(len(sizes)):
        total += excess(problem, k, sizes[k])
    return total


@inlined
def move(problem: Arrays, labels: Ints, sizes: Floats, i: int, k: int) -> None:
    sizes[labels[i]] -= problem.vertex_weights[i]
    sizes[k] += problem.vertex_weights[i]
    labels[i] = k


@kernel
def score(problem: Arrays, labels: Ints) -> tuple[float, float]:
    """The excess over the bounds, then the cost: the lower pair is the better answer.

    A negative coupling counts as a positive one that is paid when it is cut, so that a small cut
    is not lost in the rounding of a huge total.
    """
    cost = 0.0
    for i in range(len(labels)):
        own = labels[i]
        if len(problem.linear):
            cost += 2 * problem.linear[i, own]
        for edge in range(np.uint64(problem.indptr[i]), np.uint64(problem.indptr[i + 1])):
            weight, other = problem.weights[edge], labels[problem.indices[edge]]
            if len(problem.interaction):
                cost += weight * problem.interaction[own, other]
            else:
                cost += abs(weight) * ((own == other) == (weight > 0))
    return count_sizes(problem, labels, np.empty(len(problem.upper))), cost / 2


@kernel
def is_ideal(problem: Arrays, labels: Ints) -> bool:
    """Whether each term of the cost is at its own minimum, which proves the labels optimal."""
    d = len(problem.upper)
    low, high = (np.inf, -np.inf) if len(problem.interaction) else (0.0, 1.0)
    for a in range(len(problem.interaction)):
        for b in range(d):
            low, high = min(low, problem.interaction[a, b]), max(high, problem.interaction[a, b])
    for i in range(len(labels)):
        for k in range(d if len(problem.linear) and problem.pins[i] < 0 else 0):
            if problem.linear[i, k] < problem.linear[i, labels[i]]:
                return False
        for edge in range(problem.indptr[i], problem.indptr[i + 1]):
            weight = problem.weights[edge]
            value = pair_cost(problem, labels[i], labels[problem.indices[edge]])
            if weight != 0 and value != (low if weight > 0 else high):
                return False
    return True
