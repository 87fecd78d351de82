"""Renumbering a large graph so that neighbours lie close together in memory."""

import numpy as np

from qite_qudit.model.arrays import Arrays
from qite_qudit.model.checks import Ints
from qite_qudit.runtime.jit import kernel


@kernel
def breadth_first_order(problem: Arrays) -> Ints:
    n = len(problem.vertex_weights)
    order = np.empty(n, dtype=np.int64)
    seen = np.zeros(n, dtype=np.bool_)
    head = tail = 0
    for start in range(n):
        if not seen[start]:
            seen[start] = True
            order[tail] = start
            tail += 1
        while head < tail:
            i = order[head]
            head += 1
            for edge in range(problem.indptr[i], problem.indptr[i + 1]):
                j = problem.indices[edge]
                if not seen[j]:
                    seen[j] = True
                    order[tail] = j
                    tail += 1
    return order


@kernel
def induced(problem: Arrays, vertices: Ints) -> Arrays:
    """The problem on some of its vertices, renumbered in the order given."""
    position = np.full(len(problem.vertex_weights), -1, dtype=np.int32)
    linear = np.empty((len(vertices) if len(problem.linear) else 0, len(problem.upper)))
    vertex_weights, pins = np.empty(len(vertices)), np.empty(len(vertices), dtype=np.int32)
    entries = 0
    for new, old in enumerate(vertices):
        position[old] = new
        entries += problem.indptr[old + 1] - problem.indptr[old]
        vertex_weights[new], pins[new] = problem.vertex_weights[old], problem.pins[old]
        for k in range(linear.shape[1] if len(linear) else 0):
            linear[new, k] = problem.linear[old, k]
    indptr = np.zeros(len(vertices) + 1, dtype=np.int64)
    indices, weights = np.empty(entries, dtype=np.uint32), np.empty(entries)
    entries = 0
    for new, old in enumerate(vertices):
        for edge in range(problem.indptr[old], problem.indptr[old + 1]):
            j = position[problem.indices[edge]]
            if j >= 0:
                indices[entries], weights[entries] = j, problem.weights[edge]
                entries += 1
        indptr[new + 1] = entries
    return Arrays(
        indptr,
        indices[:entries],
        weights[:entries],
        problem.interaction,
        linear,
        vertex_weights,
        problem.lower,
        problem.upper,
        pins,
    )
