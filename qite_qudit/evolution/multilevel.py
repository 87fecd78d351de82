"""Large attractive problems: coarsen, evolve the coarsest, then refine level by level.

On a large graph a flat evolution freezes into patches, as each region picks its level alone.
"""

import math

import numpy as np

from qite_qudit.evolution.rounds import Annealer, Answer, best_of, fits_whole, judged
from qite_qudit.model.arrays import Arrays
from qite_qudit.model.checks import Ints
from qite_qudit.runtime.locality_kernel import induced
from qite_qudit.search.coarsen_kernel import contract, match

_COARSEST_PER_LEVEL = 60
_FLAT_LEVELS = 3  # with more, an evolution starts the same level in several places
_LEAST_SHRINK = 0.92
_EVOLVE_EVERY = 2


def descend(annealer: Annealer, problem: Arrays) -> tuple[Answer, Answer]:
    """A new answer. Gives it before the polish on the finest level, and after."""
    return _cycle(annealer, problem, [])


def combine(annealer: Annealer, problem: Arrays, *answers: Answer) -> Answer:
    """A V-cycle from the best of some answers, which merges nothing that any of them cuts."""
    best = best_of(*answers)
    parents = [best.labels, *(answer.labels for answer in answers if answer is not best)]
    return best_of(_cycle(annealer, problem, parents)[1], best)


def _cycle(annealer: Annealer, problem: Arrays, parents: list[Ints]) -> tuple[Answer, Answer]:
    levels, maps, labels = _coarsened(annealer, problem, parents)
    coarsest = _loosened(levels.pop(), problem) if maps else levels.pop()
    if labels is None:
        raw, answer = _first_answer(annealer, coarsest)
    else:
        raw = judged(coarsest, labels)
        answer = annealer.warm(coarsest, annealer.polished(coarsest, raw))
    while maps:
        level, labels = levels.pop(), answer.labels[maps.pop()]
        level = _loosened(level, problem) if maps else level
        raw = annealer.repaired(level, labels)
        if len(maps) % _EVOLVE_EVERY == 0 and annealer.tuning.warm_sweeps:
            answer = annealer.warm(level, raw)
        else:
            answer = annealer.polished(level, raw)
        annealer.refined += len(labels)
    return raw, answer


def _coarsened(
    annealer: Annealer, problem: Arrays, parents: list[Ints]
) -> tuple[list[Arrays], list[Ints], Ints | None]:
    """The problems from fine to coarse, the maps between them, and the first parent's labels."""
    d = len(problem.upper)
    target = _COARSEST_PER_LEVEL * d // (6 if parents else 1)
    heaviest = 2.0 * float(problem.vertex_weights.sum()) / target
    kinds = np.zeros(len(problem.pins), dtype=np.int64)
    for parent in reversed(parents):
        kinds = kinds * d + parent
    levels, maps = [problem], []
    while len(kinds) > target:
        groups, count = match(levels[-1], kinds, heaviest, annealer.random)
        if count > _LEAST_SHRINK * len(kinds):
            break
        levels.append(contract(levels[-1], groups, count))
        maps.append(groups)
        coarse_kinds = np.empty(count, dtype=np.int64)
        coarse_kinds[groups] = kinds
        kinds = coarse_kinds
    return levels, maps, (kinds % d).astype(np.int32) if parents else None


def _loosened(coarse: Arrays, finest: Arrays) -> Arrays:
    """Bounds that leave room for a merged variable to move, however tight the real ones are."""
    total, d = finest.vertex_weights.sum(), len(finest.upper)
    step = 1.5 * total / len(coarse.pins)
    return coarse._replace(
        upper=finest.upper + np.maximum(0.0, step - (finest.upper.sum() - total) / d),
        lower=finest.lower - np.maximum(0.0, step - (total - finest.lower.sum()) / d),
    )


def _first_answer(annealer: Annealer, problem: Arrays) -> tuple[Answer, Answer]:
    if len(problem.upper) <= _FLAT_LEVELS:
        return annealer.cold(problem)
    raw = annealer.repaired(problem, _by_halves(annealer, problem))
    answer = annealer.warm(problem, annealer.polished(problem, raw))
    levels_differ = len(problem.interaction) or len(problem.linear) or problem.pins.max() >= 0
    if levels_differ and fits_whole(problem):  # halving cannot know which levels belong together
        return min((raw, answer), annealer.cold(problem), key=lambda pair: pair[1].merit)
    return raw, answer


def _by_halves(annealer: Annealer, problem: Arrays) -> Ints:
    """Split the variables between two halves of the levels, then solve each half."""
    d, n = len(problem.upper), len(problem.pins)
    if d == 1 or n == 0:
        return np.zeros(n, dtype=np.int32)
    if annealer.should_stop():
        return _in_runs(problem)
    if d <= _FLAT_LEVELS:
        return descend(annealer, problem)[1].labels
    halves = slice(0, d // 2), slice(d // 2, d)
    sides = descend(annealer, _two_sided(problem, halves))[1].labels
    labels = np.empty(n, dtype=np.int32)
    for side, levels in enumerate(halves):
        members = np.flatnonzero(sides == side)
        part = _on_levels(induced(problem, members), levels)
        labels[members] = levels.start + _by_halves(annealer, part)
    return labels


def _in_runs(problem: Arrays) -> Ints:
    """With no time left: consecutive variables together, in even shares."""
    n = len(problem.pins)
    return np.where(problem.pins < 0, np.arange(n) * len(problem.upper) // n, problem.pins).astype(
        np.int32
    )


def _two_sided(problem: Arrays, halves: tuple[slice, slice]) -> Arrays:
    total, d = problem.vertex_weights.sum(), len(problem.upper)
    upper = np.array([np.minimum(problem.upper[half], total).sum() for half in halves])
    lower = np.array([problem.lower[half].sum() for half in halves])
    # Each halving may use only its share of the slack, or the later ones would have none.
    even = upper * total / (upper.sum() or 1.0)
    if (even >= lower).all() and upper.sum() < 1.3 * total:
        upper = even + (upper - even) / math.sqrt(math.log2(d))
    interaction, linear = problem.interaction, np.zeros((0, 2))
    if len(interaction):
        apart = interaction[halves[0], halves[1]].mean() - np.diag(interaction).mean()
        interaction = apart * (1 - np.eye(2))
    if len(problem.linear):
        linear = np.column_stack([problem.linear[:, half].min(axis=1) for half in halves])
    pins = np.where(problem.pins < 0, problem.pins, problem.pins >= halves[1].start)
    return problem._replace(
        interaction=interaction, linear=linear, lower=lower, upper=upper, pins=pins
    )


def _on_levels(problem: Arrays, levels: slice) -> Arrays:
    upper, total = problem.upper[levels], problem.vertex_weights.sum()
    return problem._replace(
        interaction=problem.interaction[levels, levels].copy(),
        linear=problem.linear[:, levels].copy(),
        lower=problem.lower[levels].copy(),
        upper=upper + np.maximum(0.0, total - upper.sum()) / len(upper),
        pins=np.where(problem.pins < 0, problem.pins, problem.pins - levels.start),
    )
