"""Classical repair: the cheapest moves that bring the sizes within their bounds."""

import numpy as np

from qite_qudit.model.arrays import Arrays
from qite_qudit.model.checks import Floats, Ints
from qite_qudit.runtime.jit import inlined, inner, kernel
from qite_qudit.runtime.random_kernel import below
from qite_qudit.search.cost_kernel import (
    Costs,
    blank_costs,
    clear_costs,
    count_sizes,
    excess,
    fill_costs,
    move,
)
from qite_qudit.search.heap_kernel import Heap, blank_heap, remove, set_key


@kernel
def repair(problem: Arrays, labels: Ints, random: Ints, tries: int) -> None:
    """Single moves always suffice for unit weights. Others may need ``tries`` random exchanges."""
    sizes = np.empty(len(problem.upper))
    if count_sizes(problem, labels, sizes) == 0:
        return
    heap, costs = blank_heap(len(labels)), blank_costs(len(sizes))
    while _move_greedily(problem, labels, sizes, heap, costs):
        if count_sizes(problem, labels, sizes) == 0:
            return
    if tries:
        _exchange_at_random(problem, labels, sizes, random, tries, labels.copy())


@inlined
def _relief(problem: Arrays, sizes: Floats, a: int, b: int, weight: float) -> float:
    """How much less the excess is once some weight has gone from level a to level b."""
    before = excess(problem, a, sizes[a]) + excess(problem, b, sizes[b])
    return before - excess(problem, a, sizes[a] - weight) - excess(problem, b, sizes[b] + weight)


@inner
def _best_relief(
    problem: Arrays, labels: Ints, sizes: Floats, i: int, costs: Costs
) -> tuple[float, int]:
    """The gain in cost per excess removed, and the level; −1 if no move of i helps."""
    own, weight = labels[i], problem.vertex_weights[i]
    count = fill_costs(problem, labels, i, costs, False)
    best, target = -np.inf, -1
    for k in range(len(sizes)):
        relief = _relief(problem, sizes, own, k, weight)
        if k != own and relief > 1e-12 * weight:
            gain = (costs.on[own] - costs.on[k]) / relief
            if gain > best or target < 0:
                best, target = gain, k
    clear_costs(costs, count)
    return best, target


@inner
def _move_greedily(problem: Arrays, labels: Ints, sizes: Floats, heap: Heap, costs: Costs) -> bool:
    """Whether anything moved."""
    is_short = moved = False
    for k in range(len(sizes)):
        is_short |= sizes[k] < problem.lower[k]
    for i in range(len(labels)):
        if problem.pins[i] < 0 and (is_short or sizes[labels[i]] > problem.upper[labels[i]]):
            gain, target = _best_relief(problem, labels, sizes, i, costs)
            if target >= 0:
                set_key(heap, i, gain)
    while heap.size[0]:
        i, key = heap.items[0], heap.keys[0]
        gain, target = 0.0, -1
        if is_short or sizes[labels[i]] > problem.upper[labels[i]]:
            gain, target = _best_relief(problem, labels, sizes, np.int64(i), costs)
        if target >= 0 and gain < key:
            set_key(heap, i, gain)
            continue
        remove(heap, i)
        if target >= 0:
            move(problem, labels, sizes, i, target)
            moved = True
            for edge in range(problem.indptr[i], problem.indptr[i + 1]):
                j = problem.indices[edge]
                if heap.places[j] >= 0 and problem.vertex_weights[j] > 0:
                    # An upper bound, checked when its turn comes: a hub is too dear to look at now.
                    rise = 2 * abs(problem.weights[edge]) / problem.vertex_weights[j]
                    set_key(heap, j, heap.keys[heap.places[j]] + rise)
    return moved


@inner
def _exchange_at_random(
    problem: Arrays, labels: Ints, sizes: Floats, random: Ints, tries: int, walk: Ints
) -> None:
    """Bin packing, by moves and swaps. The second half of the tries may also go uphill."""
    n, d = len(labels), len(sizes)
    now = least = count_sizes(problem, walk, sizes)
    for attempt in range(tries):
        i, j = below(random, n), below(random, n + d)
        a, b = walk[i], walk[j] if j < n else j - n
        if a == b or problem.pins[i] >= 0 or (j < n and problem.pins[j] >= 0):
            continue
        weight = problem.vertex_weights[i] - (problem.vertex_weights[j] if j < n else 0.0)
        relief = _relief(problem, sizes, a, b, weight)
        wanders = attempt > tries // 4 and (relief == 0 or below(random, 4 * n) == 0)
        if relief > 1e-12 * abs(weight) or wanders:
            move(problem, walk, sizes, i, b)
            if j < n:
                move(problem, walk, sizes, j, a)
            now -= relief
            if now < least * (1 - 1e-9):
                now = least = count_sizes(problem, walk, sizes)
                for vertex in range(n):
                    labels[vertex] = walk[vertex]
                if least == 0:
                    return
