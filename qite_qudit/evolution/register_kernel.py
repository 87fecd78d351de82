"""A problem as the annealing kernel wants it: single precision, scale-free, and maybe in part.

Each qudit has a *slot* for each level that it may take. Variables without slots are frozen, and
act on the others as linear costs.
"""

from typing import NamedTuple

import numpy as np

from qite_qudit.model.arrays import Arrays
from qite_qudit.model.checks import Floats, Ints
from qite_qudit.runtime.jit import inner, kernel


class Support(NamedTuple):
    """The levels that each variable may take."""

    first: Ints  # (N + 1,) int64: where each variable's slots begin
    level: Ints  # int32, per slot


class Register(NamedTuple):
    """Each qudit's couplings and costs are divided by its own scale, so its field is of order 1.

    If every qudit has all d slots, the couplings have a row per qudit. Otherwise they have a row
    per slot, with the interaction multiplied in. Either way a column is a slot.
    """

    variables: Ints
    first: Ints
    level: Ints
    is_full: bool
    indptr: Ints
    columns: Ints
    weights: Floats
    row_sums: Floats  # per qudit, if full
    interaction: Floats  # empty for the identity
    linear: Floats  # per slot
    weight: Floats  # per qudit: what it adds to a size
    response: Floats  # per qudit: what a unit of pressure adds to its field
    bounds: Floats  # (3, d): lower, upper and stiffness; empty if no bound can bind


@kernel
def build_register(problem: Arrays, support: Support, labels: Ints, attractive: bool) -> Register:
    """``labels`` matter only for the frozen variables."""
    n, d = len(labels), len(problem.upper)
    variables = np.empty(n, dtype=np.int64)
    first = np.zeros(n + 1, dtype=np.int64)
    count = edges = 0
    for i in range(n):
        if support.first[i + 1] > support.first[i]:
            variables[count], first[count + 1] = i, support.first[i + 1]
            count += 1
    variables, first = variables[:count], first[: count + 1]
    is_full = first[count] == count * d
    for q, i in enumerate(variables):
        slots = 1 if is_full else first[q + 1] - first[q]
        for edge in range(problem.indptr[i], problem.indptr[i + 1]):
            j = problem.indices[edge]
            theirs = support.first[j + 1] - support.first[j]
            edges += (
                slots * theirs if len(problem.interaction) and not is_full else min(slots, theirs)
            )
    spread = _spread(problem.interaction)
    interaction = np.zeros((len(problem.interaction) if is_full else 0, d), dtype=np.float32)
    for a in range(len(interaction)):
        for b in range(d):
            interaction[a, b] = (problem.interaction[a, b] - problem.interaction[0, 0]) / spread
    register = Register(
        variables,
        first,
        support.level,
        is_full,
        np.zeros((count if is_full else first[count]) + 1, dtype=np.int64),
        np.empty(edges, dtype=np.uint32),
        np.empty(edges, dtype=np.float32),
        np.zeros(count, dtype=np.float32),
        interaction,
        np.zeros(first[count], dtype=np.float32),
        np.zeros(count, dtype=np.float32),
        np.zeros(count, dtype=np.float32),
        np.zeros((3 if _can_bind(problem) else 0, d), dtype=np.float32),
    )
    scales, costs = np.empty(count), np.empty(d)
    for q in range(count):
        scales[q] = _fill_linear(problem, support, labels, register, q, attractive, spread, costs)
        _fill_couplings(problem, support, register, q, scales[q] or 1.0, spread)
    if len(register.bounds) and count:
        _fill_bounds(problem, support, labels, register, scales, np.zeros((2, d)))
    return register


@inner
def _spread(interaction: Floats) -> float:
    """The most that one end of a unit coupling can gain by changing its level."""
    spread = 0.0
    for a in range(len(interaction)):
        low = high = interaction[a, 0]
        for b in range(len(interaction)):
            low, high = min(low, interaction[a, b]), max(high, interaction[a, b])
        spread = max(spread, high - low)
    return spread or 1.0


@inner
def _can_bind(problem: Arrays) -> bool:
    total = 0.0
    for weight in problem.vertex_weights:
        total += weight
    binds = False
    for k in range(len(problem.upper)):
        binds |= problem.upper[k] < total or problem.lower[k] > 0
    return binds and total > 0


@inner
def _fill_linear(
    problem: Arrays,
    support: Support,
    labels: Ints,
    register: Register,
    q: int,
    attractive: bool,
    spread: float,
    costs: Floats,
) -> float:
    """Write a qudit's linear costs, and give its scale."""
    i, start, end = register.variables[q], register.first[q], register.first[q + 1]
    total = squares = 0.0
    for edge in range(problem.indptr[i], problem.indptr[i + 1]):
        total += abs(problem.weights[edge])
    for edge in range(problem.indptr[i], problem.indptr[i + 1]):
        squares += (problem.weights[edge] / (total or 1.0)) ** 2
    low, high, least = np.inf, -np.inf, np.inf
    for slot in range(start, end):
        k = register.level[slot]
        cost = problem.linear[i, k] if len(problem.linear) else 0.0
        low, high = min(low, cost), max(high, cost)
        for edge in range(problem.indptr[i], problem.indptr[i + 1]):
            j = problem.indices[edge]
            if support.first[j] == support.first[j + 1]:
                if len(problem.interaction):
                    cost += problem.weights[edge] * problem.interaction[k, labels[j]]
                elif labels[j] == k:
                    cost += problem.weights[edge]
        costs[slot - start], least = cost, min(least, cost)
    # Pulls that agree add up; pulls that conflict add like noise.
    scale = spread * total * (1.0 if attractive else np.sqrt(squares)) + (high - low) / 2
    for slot in range(start, end):
        register.linear[slot] = (costs[slot - start] - least) / (scale or 1.0)
    return scale


@inner
def _fill_couplings(
    problem: Arrays, support: Support, register: Register, q: int, scale: float, spread: float
) -> None:
    i = register.variables[q]
    if register.is_full:
        at = register.indptr[q]
        for edge in range(problem.indptr[i], problem.indptr[i + 1]):
            j = problem.indices[edge]
            if support.first[j] < support.first[j + 1]:
                register.columns[at] = support.first[j]
                register.weights[at] = problem.weights[edge] * spread / scale
                register.row_sums[q] += register.weights[at]
                at += 1
        register.indptr[q + 1] = at
        return
    for slot in range(register.first[q], register.first[q + 1]):
        at, k = register.indptr[slot], register.level[slot]
        for edge in range(problem.indptr[i], problem.indptr[i + 1]):
            j = problem.indices[edge]
            for other in range(support.first[j], support.first[j + 1]):
                if len(problem.interaction):
                    factor = problem.interaction[k, support.level[other]]
                elif support.level[other] == k:
                    factor = 1.0
                else:
                    continue
                register.columns[at] = other
                register.weights[at] = problem.weights[edge] * factor / scale
                at += 1
        register.indptr[slot + 1] = at


@inner
def _fill_bounds(
    problem: Arrays,
    support: Support,
    labels: Ints,
    register: Register,
    scales: Floats,
    sums: Floats,
) -> None:
    frozen, mobile = sums[0], sums[1]
    for i in range(len(labels)):
        if support.first[i] == support.first[i + 1]:
            frozen[labels[i]] += problem.vertex_weights[i]
    total = log_scale = coupled = 0.0
    for q, i in enumerate(register.variables):
        total += problem.vertex_weights[i]
        if scales[q] > 0:
            log_scale += np.log(scales[q])
            coupled += 1
        for slot in range(register.first[q], register.first[q + 1]):
            share = problem.vertex_weights[i] / (register.first[q + 1] - register.first[q])
            mobile[register.level[slot]] += share
    unit = total / len(scales) or 1.0
    typical = np.exp(log_scale / coupled) if coupled else 1.0  # a few heavy edges do not sway it
    for q, i in enumerate(register.variables):
        register.weight[q] = problem.vertex_weights[i] / unit
        register.response[q] = register.weight[q] * typical / max(scales[q], 0.05 * typical)
    for k in range(len(frozen)):
        register.bounds[0, k] = max((problem.lower[k] - frozen[k]) / unit, -1e9)
        register.bounds[1, k] = min((problem.upper[k] - frozen[k]) / unit, 1e9)
        register.bounds[2, k] = unit / max(mobile[k], 2 * unit)
