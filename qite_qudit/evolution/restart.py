"""One independent search, and how it spends its effort."""

import itertools
import math
import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np

from qite_qudit.evolution.multilevel import combine, descend
from qite_qudit.evolution.rounds import Annealer, Answer, best_of, is_proven, suits_tabu
from qite_qudit.evolution.tuning import Tuning, default_tuning
from qite_qudit.model.arrays import Arrays, to_arrays
from qite_qudit.model.checks import Ints
from qite_qudit.model.instances import knn_graph, min_d_cut
from qite_qudit.runtime.budget import Budget
from qite_qudit.runtime.locality_kernel import breadth_first_order, induced
from qite_qudit.search.coarsen_kernel import match

MULTILEVEL_FROM = 400
_POPULATION = 6
_PASSES = 4.5  # about how often a fixed plan refines each variable
_LEAST_SWEEPS = 60
_FIXED_WORK = 1_500_000_000  # of one evolution without a time limit; about a second
_PROBE_WORK = 2_000_000
_LONG_SHARE = 0.6
_WARM_SHARE = 0.02
_WALK_SHARE = 0.04
_TABU_STEPS = 50_000


class Found(NamedTuple):
    best: Answer
    unpolished: Answer  # the best that a new start gave before its polish
    is_proven: bool


@dataclass(frozen=True)
class Restart:
    """It holds plain data only, so that it can be sent to another process."""

    problem: Arrays
    tuning: Tuning
    seed: tuple[int, ...]
    is_endless: bool  # whether it goes on until the time limit, or has a fixed plan
    warm_start: Ints | None
    earlier: Found | None = None  # what it had found when it was last stopped

    def run(
        self, budget: Budget, poll: Callable[[float], bool], tell: Callable[[Found], None]
    ) -> Found:
        """There is an answer even if there was no time at all.

        ``poll`` gets the share of the plan that is done, and says whether to stop. ``tell`` gets
        each improvement.
        """
        planned = math.inf if self.is_endless else _PASSES * len(self.problem.pins)
        annealer: Annealer = Annealer(
            self.tuning,
            np.random.default_rng(self.seed),
            budget,
            lambda: budget.over() or poll(min(1.0, annealer.refined / planned)),
        )
        found, given = self.earlier, None
        if self.warm_start is not None:
            given = annealer.repaired(self.problem, self.warm_start)
        plan = _frustrated
        if self.tuning.attractive:
            plan = _multilevel if is_multilevel(self.problem, self.tuning) else _clustering
        start = found.best if found else given
        for raw, answer in plan(annealer, self.problem, start, self.is_endless):
            best = best_of(found and found.best, answer, given)
            is_better = found is None or best is not found.best
            unpolished = best_of(found and found.unpolished, raw, given)
            found = Found(best, unpolished, is_better and is_proven(self.problem, best))
            if is_better:
                tell(found)
            if found.is_proven or annealer.should_stop():
                break
        assert found is not None
        return found


def is_multilevel(problem: Arrays, tuning: Tuning) -> bool:
    return tuning.attractive and len(problem.pins) >= MULTILEVEL_FROM


# A plan yields pairs: a new start before its polish, if the step was one, and an answer.
_Plan = Iterator[tuple[Answer | None, Answer]]


def _clustering(
    annealer: Annealer, problem: Arrays, given: Answer | None, is_endless: bool
) -> _Plan:
    """Many short evolutions, on the graph itself and on coarser ones, each then refined."""
    best = given
    for turn in itertools.count() if is_endless else range(4):
        raw, answer = descend(annealer, problem) if turn % 4 == 3 else annealer.cold(problem)
        yield raw, answer
        best = best_of(best, answer)
        if turn % 2:
            best = combine(annealer, problem, best, answer)
            yield None, best


def _multilevel(
    annealer: Annealer, problem: Arrays, given: Answer | None, is_endless: bool
) -> _Plan:
    """A few answers, then V-cycles that combine two of them and replace the worse."""
    population = [] if given is None else [given]
    while not population or (
        is_endless and annealer.budget.elapsed() < annealer.budget.remaining() / 3
    ):
        raw, answer = descend(annealer, problem)
        yield raw, answer
        population = sorted([*population, answer], key=lambda a: a.merit)[:_POPULATION]
    for _ in itertools.count() if is_endless else range(1):
        pair = annealer.rng.permutation(len(population))[:2].tolist()
        child = combine(annealer, problem, *(population[i] for i in pair))
        yield None, child
        worse = max(pair, key=lambda i: population[i].merit)
        is_new = all(child.merit != answer.merit for answer in population)
        if is_new or len(pair) == 1:
            population[worse] = child
        else:
            raw, answer = descend(annealer, problem)
            yield raw, answer
            population[worse] = combine(annealer, problem, answer)


def _frustrated(
    annealer: Annealer, problem: Arrays, given: Answer | None, is_endless: bool
) -> _Plan:
    """One long evolution, since slower is better here, then reheating and tabu search."""
    tuning, budget, work = annealer.tuning, annealer.budget, annealer.work(problem)
    sweeps, best = tuning.cold_sweeps, given
    if tuning.lengthens:
        sweeps = min(sweeps, max(_LEAST_SWEEPS, _FIXED_WORK // work))
    warm_sweeps = min(tuning.warm_sweeps, sweeps)
    walk_steps, walk_seconds = _TABU_STEPS, math.inf
    if tuning.lengthens and is_endless:
        # Ever longer runs time the machine, and end an easy problem early.
        sweeps = max(4, _PROBE_WORK // work)
        while True:
            start = budget.elapsed()
            raw, answer = annealer.cold(problem, sweeps)
            yield raw, answer
            best = best_of(best, answer)
            affordable = max(0.0, budget.remaining()) / annealer.sweep_seconds
            if affordable < 100 * sweeps or budget.remaining() < 20 * (budget.elapsed() - start):
                break
            sweeps *= 6
        sweeps, warm_sweeps = int(_LONG_SHARE * affordable) + 1, int(_WARM_SHARE * affordable) + 1
        walk_steps, walk_seconds = sys.maxsize, _WALK_SHARE * budget.remaining()
    while True:
        raw, answer = annealer.cold(problem, sweeps)
        yield raw, answer
        best = best_of(answer, best)
        annealer.refined += 2 * len(problem.pins)
        for _ in itertools.count() if tuning.lengthens and is_endless else range(2):
            if tuning.polishes and suits_tabu(problem, best):
                best = annealer.walked(problem, best, walk_steps, walk_seconds)
                yield None, best
            best = annealer.warm(problem, best, warm_sweeps)
            annealer.refined += len(problem.pins)
            yield None, best
        if not is_endless:
            return


@cache
def load_kernels() -> None:
    """Call each kernel once, so that none is compiled or read from disk on the clock."""
    model = min_d_cut(knn_graph(12, seed=0), 2)
    problem = to_arrays(model)
    annealer = Annealer(default_tuning(model), np.random.default_rng(0), Budget(), lambda: False)
    answer = combine(annealer, problem, annealer.cold(problem, 1)[1])
    is_proven(problem, annealer.walked(problem, answer, 1))
    match(
        induced(problem, breadth_first_order(problem)), np.zeros(12, np.int64), 2.0, annealer.random
    )
