"""Classical polish: Fiduccia–Mattheyses searches, which go uphill and keep their best prefix."""

from typing import NamedTuple

import numpy as np

from qite_qudit.model.arrays import Arrays
from qite_qudit.model.checks import Floats, Ints
from qite_qudit.runtime.jit import inlined, inner, kernel
from qite_qudit.runtime.random_kernel import shuffle
from qite_qudit.search.cost_kernel import (
    Costs,
    blank_costs,
    clear_costs,
    count_sizes,
    excess,
    fill_costs,
    move,
)
from qite_qudit.search.heap_kernel import Heap, blank_heap, clear, remove, set_key

_HUB = 200  # a search does not spread to a variable with more neighbours
_EXCHANGE_SCAN = 300


class _Search(NamedTuple):
    labels: Ints
    sizes: Floats
    heap: Heap
    costs: Costs
    locked: Ints  # the round in which each variable last moved
    moved: Ints
    origins: Ints
    attractive: bool  # if so, a variable only moves to a neighbour's level


@kernel
def polish(
    problem: Arrays,
    labels: Ints,
    attractive: bool,
    random: Ints,
    seeds: int,
    patience: int,
    rounds: int,
) -> None:
    """Start a search from every ``seeds`` variables, until two rounds gain nothing.

    A search ends after ``patience`` moves without a gain. Every other round, a move may break a
    bound if the next one mends it, which is how full levels trade variables.
    """
    n, d = len(labels), len(problem.upper)
    search = _Search(
        labels,
        np.empty(d),
        blank_heap(n),
        blank_costs(d),
        np.full(n, -1, np.int32),
        np.empty(n, np.int64),
        np.empty(n, np.int64),
        attractive and not len(problem.linear),
    )
    count_sizes(problem, labels, search.sizes)
    starts, idle = np.empty(n, np.int64), 0
    for turn in range(rounds):
        count = _find_starts(problem, labels, search.attractive, starts)
        shuffle(random, starts[:count])
        gain = 0.0
        for first in range(0, count, seeds):
            gain += _search(
                problem, search, starts[first : min(first + seeds, count)], turn, patience
            )
        idle = 0 if gain > 0 else idle + 1
        if idle == 2:
            break


@inner
def _find_starts(problem: Arrays, labels: Ints, attractive: bool, starts: Ints) -> int:
    count = 0
    for i in range(len(labels)):
        can_gain = not attractive
        for edge in range(np.uint64(problem.indptr[i]), np.uint64(problem.indptr[i + 1])):
            can_gain |= labels[problem.indices[edge]] != labels[i]
        starts[count] = i
        count += can_gain and problem.pins[i] < 0
    return count


@inlined
def _best_move(
    problem: Arrays, search: _Search, i: int, trades: bool, broken: int, other: int
) -> tuple[float, int]:
    """The gain and the level, or −1. Levels ``broken`` and ``other`` must end within bounds."""
    labels, sizes, costs = search.labels, search.sizes, search.costs
    own, weight = labels[i], problem.vertex_weights[i]
    best, target = -np.inf, -1
    if not trades and sizes[own] - weight < problem.lower[own]:
        return best, target
    count = fill_costs(problem, labels, i, costs, not search.attractive)
    for index in range(np.uint64(count)):
        k = np.int64(costs.listed[index])
        gain = costs.on[own] - costs.on[k]
        if k == own or gain < best or not (trades or sizes[k] + weight <= problem.upper[k]):
            continue
        if broken >= 0 and not (
            _fits(problem, sizes, broken, own, k, weight)
            and _fits(problem, sizes, other, own, k, weight)
        ):
            continue
        if gain > best or problem.upper[k] - sizes[k] > problem.upper[target] - sizes[target]:
            best, target = gain, k
    clear_costs(costs, count)
    return best, target


@inlined
def _fits(
    problem: Arrays, sizes: Floats, level: int, source: int, target: int, weight: float
) -> bool:
    change = weight * (int(level == target) - int(level == source))
    return excess(problem, level, sizes[level] + change) == 0


@inner
def _queue(problem: Arrays, search: _Search, i: int, trades: bool) -> None:
    gain, target = _best_move(problem, search, i, trades, -1, -1)
    if target >= 0:
        set_key(search.heap, i, gain)


@inner
def _best_mend(
    problem: Arrays, search: _Search, source: int, target: int
) -> tuple[int, float, int]:
    """The best queued move that brings the levels of the last move back within their bounds."""
    heap = search.heap
    is_overfull = search.sizes[target] > problem.upper[target]
    chosen, best, level = -1, -np.inf, -1
    for place in range(min(heap.size[0], _EXCHANGE_SCAN)):
        i = np.int64(heap.items[place])
        if heap.keys[place] > best and (search.labels[i] == target or not is_overfull):
            gain, k = _best_move(problem, search, i, False, source, target)
            if k >= 0 and gain > best:
                chosen, best, level = i, gain, k
    return chosen, best, level


@inner
def _search(problem: Arrays, search: _Search, starts: Ints, turn: int, patience: int) -> float:
    labels, sizes, heap = search.labels, search.sizes, search.heap
    trades = turn % 2 == 1
    for i in starts:
        if search.locked[i] != turn:
            _queue(problem, search, i, trades)
    moves = kept = failures = 0
    total = before = best = magnitude = 0.0
    source = target = -1
    is_broken = False
    while heap.size[0] and failures < patience:
        if is_broken:
            i, gain, k = _best_mend(problem, search, source, target)
            if i < 0:  # take back the move that broke the bound
                moves -= 1
                move(problem, labels, sizes, search.moved[moves], source)
                total, is_broken, failures = before, False, failures + 1
                continue
        else:
            i, key = np.int64(heap.items[0]), heap.keys[0]
            gain, k = _best_move(problem, search, i, trades, -1, -1)
            if k >= 0 and gain < key:
                set_key(heap, i, gain)
                continue
        remove(heap, i)
        if k < 0:
            continue
        source, target, before = labels[i], k, total
        old = excess(problem, source, sizes[source]) + excess(problem, k, sizes[k])
        search.moved[moves], search.origins[moves], search.locked[i] = i, source, turn
        move(problem, labels, sizes, i, k)
        is_broken = excess(problem, source, sizes[source]) + excess(problem, k, sizes[k]) > old
        moves, failures = moves + 1, failures + 1
        total, magnitude = total + gain, magnitude + abs(gain)
        if total >= best and not is_broken:  # a tie is kept, to drift along plateaus
            if total > best + 1e-12 * magnitude:
                best, failures = total, 0
            kept = moves
        _spread(problem, search, i, source, turn)
    clear(heap)
    for index in range(moves - 1, kept - 1, -1):
        move(problem, labels, sizes, search.moved[index], search.origins[index])
    return best


@inner
def _spread(problem: Arrays, search: _Search, i: int, source: int, turn: int) -> None:
    """Queue the neighbours of a move. Keys are upper bounds, checked when their turn comes."""
    labels, heap = search.labels, search.heap
    for edge in range(np.uint64(problem.indptr[i]), np.uint64(problem.indptr[i + 1])):
        j, weight = problem.indices[edge], problem.weights[edge]
        if search.locked[j] == turn or problem.pins[j] >= 0:
            continue
        if heap.places[j] >= 0 and not len(problem.interaction):
            pull = int(labels[j] == source) - int(labels[j] == labels[i])
            if weight * pull <= 0:
                set_key(heap, j, heap.keys[heap.places[j]] + abs(weight) * (1 + abs(pull)))
        elif problem.indptr[j + 1] - problem.indptr[j] <= _HUB:
            _queue(problem, search, np.int64(j), turn % 2 == 1)
