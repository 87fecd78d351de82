"""What a recording keeps of each state: its energy, and the cost and sizes when rounded."""

from typing import NamedTuple

import numpy as np

from qite_qudit.model.arrays import Arrays
from qite_qudit.model.checks import Floats
from qite_qudit.runtime.jit import kernel


class Observations(NamedTuple):
    """A row per state. Energy and cost are in the terms of ``Arrays``, without their offset."""

    energy: Floats
    rounded_cost: Floats
    sizes: Floats


def blank_observations(rows: int, d: int) -> Observations:
    return Observations(np.zeros(rows), np.zeros(rows), np.zeros((rows, d)))


@kernel
def observe(problem: Arrays, polynomial: Floats, p: Floats, seen: Observations, row: int) -> None:
    """Fill a blank row from probabilities, which may have spare rows and columns."""
    n, d = len(problem.vertex_weights), len(problem.upper)
    labels = np.zeros(n, dtype=np.uint32)
    mean, variance, pull = np.zeros(d), np.zeros(d), np.zeros(d)
    energy = cost = 0.0
    for i in range(n):
        weight = problem.vertex_weights[i]
        for k in range(d):
            if p[i, k] > p[i, labels[i]]:
                labels[i] = k
            mean[k] += weight * p[i, k]
            variance[k] += weight * weight * p[i, k] * (1 - p[i, k])
            pull[k] = 0.0 if len(problem.interaction) else p[i, k]
            for other in range(len(problem.interaction)):
                pull[k] += problem.interaction[k, other] * p[i, other]
            if len(problem.linear):
                energy += problem.linear[i, k] * p[i, k]
        seen.sizes[row, labels[i]] += weight
        if len(problem.linear):
            cost += problem.linear[i, labels[i]]
        for edge in range(problem.indptr[i], problem.indptr[i + 1]):
            j = problem.indices[edge]
            if j < i:
                overlap = 0.0
                for level in range(np.uint64(d)):
                    overlap += pull[level] * p[j, level]
                energy += problem.weights[edge] * overlap
                if len(problem.interaction):
                    cost += problem.weights[edge] * problem.interaction[labels[i], labels[j]]
                elif labels[i] == labels[j]:
                    cost += problem.weights[edge]
    for k in range(d):
        energy += polynomial[0, k] * (mean[k] ** 2 + variance[k])
        energy += polynomial[1, k] * mean[k] + polynomial[2, k]
    seen.energy[row], seen.rounded_cost[row] = energy, cost
