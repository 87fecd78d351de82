"""One round of annealed QITE: evolve a batch, round it, repair it, and polish the best."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from qite_qudit.evolution.batch import BYTES_PER_SLOT, Batch, full_register, sweep_work
from qite_qudit.evolution.register_kernel import Register, Support, build_register
from qite_qudit.evolution.tuning import Tuning
from qite_qudit.model.arrays import Arrays
from qite_qudit.model.checks import Floats, Ints
from qite_qudit.runtime.budget import Budget
from qite_qudit.runtime.random_kernel import kernel_seed
from qite_qudit.search.band_kernel import candidate_levels
from qite_qudit.search.coarsen_kernel import contract
from qite_qudit.search.cost_kernel import is_ideal, score
from qite_qudit.search.fm_kernel import polish
from qite_qudit.search.recombine_kernel import recombine
from qite_qudit.search.repair_kernel import repair
from qite_qudit.search.tabu_kernel import continue_walk, start_walk

_MAX_BATCH_BYTES = 600_000_000
_CANDIDATES = 4
_BAND_DEPTH = 3
_POLISHED_LANES = 4
_SMALL = 64  # up to this many variables, one FM search takes them all
_PATIENCE = 25
_KICKED = 4
_TRIES_AFTER_KICK = 1000
_TABU_STEPS_PER_SLICE = 1000
# Steps before a walk goes back to its best. Few suit structured graphs, and many suit random ones.
_TABU_STRETCHES = (1000, 2000, 10_000, 100_000)


class Answer(NamedTuple):
    """Answers compare by ``merit``: the excess over the bounds, then the cost."""

    labels: Ints
    merit: tuple[float, float]


def judged(problem: Arrays, labels: Ints) -> Answer:
    return Answer(labels, score(problem, labels))


def best_of(*answers: Answer | None) -> Answer:
    """The first, on a tie."""
    return min((answer for answer in answers if answer is not None), key=lambda a: a.merit)


class Annealer:
    """The steps that a restart is made of. None of them changes its arguments.

    ``should_stop`` is asked between slices of work.
    """

    def __init__(
        self,
        tuning: Tuning,
        rng: np.random.Generator,
        budget: Budget,
        should_stop: Callable[[], bool],
    ) -> None:
        self.tuning, self.rng, self.budget, self.should_stop = tuning, rng, budget, should_stop
        self.random = kernel_seed(rng)
        self.refined = 0  # variables, over all levels and passes: a measure of progress
        self.sweep_seconds = math.inf  # in the latest evolution, without its polish
        self._register: tuple[Arrays, Register] | None = None

    def cold(self, problem: Arrays, sweeps: int | None = None) -> tuple[Answer, Answer]:
        """Evolve from random states. Gives the best answer before the polish, and after."""
        sweeps = self.tuning.cold_sweeps if sweeps is None else sweeps
        labels = np.maximum(problem.pins, 0)
        if fits_whole(problem):
            register = self._full_register(problem)
        else:
            drawn = self.rng.integers(len(problem.upper), size=len(labels), dtype=np.int32)
            labels = np.where(problem.pins < 0, drawn, labels)
            register = build_register(
                problem, self._support(problem, labels), labels, self.tuning.attractive
            )
        rows = self._evolved(register, self.tuning.cold_rows, labels, sweeps)
        answers = self._repaired_rows(problem, rows)
        raw = answers[0] if answers[0].merit[0] == 0 else self.repaired(problem, answers[0].labels)
        others = [a for a, b in zip(answers[1:], answers, strict=False) if a.merit != b.merit]
        chosen = [raw, *others][: _POLISHED_LANES if sweeps else None]
        best = best_of(*(self.polished(problem, answer) for answer in chosen))
        return raw, self._kicked(problem, self._recombined(problem, best, rows))

    def warm(self, problem: Arrays, answer: Answer, sweeps: int | None = None) -> Answer:
        """Evolve from an answer, as far as it can move. The result is no worse."""
        sweeps = self.tuning.warm_sweeps if sweeps is None else sweeps
        if not sweeps or self.should_stop():
            return answer
        if not self.tuning.attractive and fits_whole(problem):
            return self._reheated(problem, self._full_register(problem), answer, sweeps)
        support = self._support(problem, answer.labels)
        band, labels, support, groups = _band_problem(problem, answer.labels, support)
        register = build_register(band, support, labels, self.tuning.attractive)
        better = self._reheated(band, register, judged(band, labels), sweeps)
        return best_of(judged(problem, better.labels[groups]), answer)

    def repaired(self, problem: Arrays, labels: Ints) -> Answer:
        labels = labels.copy()
        repair(problem, labels, self.random, min(20_000 + 200 * len(labels), 1_000_000))
        return judged(problem, labels)

    def polished(self, problem: Arrays, answer: Answer) -> Answer:
        if not self.tuning.polishes or self.should_stop():
            return answer
        labels, n = answer.labels.copy(), len(answer.labels)
        seeds = _SMALL if n <= _SMALL else 8 if self.tuning.attractive else max(_SMALL, n // 8)
        polish(problem, labels, self.tuning.attractive, self.random, seeds, _PATIENCE, 6)
        return best_of(judged(problem, labels), answer)

    def walked(
        self, problem: Arrays, answer: Answer, steps: int, seconds: float = math.inf
    ) -> Answer:
        """Tabu search, for a problem that ``suits_tabu``."""
        end, stretch = self.budget.elapsed() + seconds, self.rng.choice(_TABU_STRETCHES)
        walk = start_walk(problem, answer.labels)
        for done in range(0, steps, _TABU_STEPS_PER_SLICE):
            if self.budget.elapsed() > end or self.should_stop():
                break
            if done and done % stretch == 0:
                walk = start_walk(problem, walk.best)
            count = min(_TABU_STEPS_PER_SLICE, steps - done)
            if not continue_walk(problem, walk, self.random, count):
                break
        return best_of(judged(problem, walk.best), answer)

    def work(self, problem: Arrays) -> int:
        """Of one sweep over the whole problem."""
        if fits_whole(problem):
            return sweep_work(self._full_register(problem))
        return _CANDIDATES * (len(problem.weights) + 16 * len(problem.pins))

    def _full_register(self, problem: Arrays) -> Register:
        if self._register is None or self._register[0] is not problem:
            self._register = problem, full_register(problem, self.tuning.attractive)
        return self._register[1]

    def _support(self, problem: Arrays, labels: Ints) -> Support:
        attractive, most = self.tuning.attractive, min(_CANDIDATES, len(problem.upper))
        depth = _BAND_DEPTH if attractive else 1
        table, counts = candidate_levels(problem, labels, attractive, most, depth, self.random)
        counts[counts == 1] = 0
        if (share := _MAX_BATCH_BYTES / BYTES_PER_SLOT / max(1, int(counts.sum()))) < 1:
            counts[self.rng.random(len(counts)) > share] = 0
        table, kept = table[counts > 0], np.arange(most) < counts[counts > 0, None]
        levels = np.sort(np.where(kept, table, len(problem.upper)), axis=1)[kept]
        return Support(np.concatenate([[0], np.cumsum(counts)]), levels)

    def _evolved(self, register: Register, settings: Floats, labels: Ints, sweeps: int) -> Ints:
        batch = Batch(register, settings, labels, self.rng)
        start = self.budget.elapsed()
        batch.run(sweeps, self.budget, self.should_stop)
        self.sweep_seconds = max(1e-9, self.budget.elapsed() - start) / max(1, sweeps)
        return batch.rounded(self.tuning.lanes)

    def _repaired_rows(self, problem: Arrays, rows: Ints) -> list[Answer]:
        answers = []
        for labels in rows:
            repair(problem, labels, self.random, 0)
            answers.append(judged(problem, labels))
            if self.should_stop():
                break
        return sorted(answers, key=lambda answer: answer.merit)

    def _reheated(self, problem: Arrays, register: Register, answer: Answer, sweeps: int) -> Answer:
        rows = self._evolved(register, self.tuning.warm_rows, answer.labels, sweeps)
        drifted = self._recombined(problem, answer, rows)
        fresh = self._repaired_rows(problem, rows)[0]
        best = best_of(self._recombined(problem, fresh, np.vstack([rows, drifted.labels])), drifted)
        return self.polished(problem, best)

    def _kicked(self, problem: Arrays, answer: Answer) -> Answer:
        """Iterated local search: with uneven weights, feasible answers can lie many moves apart."""
        free = np.flatnonzero(problem.pins < 0)
        for _ in range(self.tuning.kicks if self.tuning.polishes else 0):
            if self.should_stop():
                break
            labels, chosen = answer.labels.copy(), self.rng.permutation(free)[:_KICKED]
            labels[chosen] = self.rng.integers(len(problem.upper), size=len(chosen))
            repair(problem, labels, self.random, _TRIES_AFTER_KICK)
            answer = best_of(self.polished(problem, judged(problem, labels)), answer)
        return answer

    def _recombined(self, problem: Arrays, answer: Answer, donors: Ints) -> Answer:
        if not self.tuning.polishes:
            return answer
        labels = answer.labels.copy()
        recombine(problem, labels, donors)
        return best_of(judged(problem, labels), answer)


def fits_whole(problem: Arrays) -> bool:
    return len(problem.pins) * len(problem.upper) * BYTES_PER_SLOT <= _MAX_BATCH_BYTES


def is_proven(problem: Arrays, answer: Answer) -> bool:
    return answer.merit[0] == 0 and (
        int(problem.pins.min()) >= 0 or is_ideal(problem, answer.labels)
    )


def suits_tabu(problem: Arrays, answer: Answer) -> bool:
    """Colouring with few conflicts left, so that a step looks at few variables."""
    if len(problem.interaction) or len(problem.linear) or not fits_whole(problem):
        return False
    if not len(problem.weights) or problem.weights.min() < 0 or len(answer.labels) > 10_000:
        return False
    return answer.merit[1] < 0.2 * len(answer.labels) * float(problem.weights.mean())


def _band_problem(
    problem: Arrays, labels: Ints, support: Support
) -> tuple[Arrays, Ints, Support, Ints]:
    """The problem with all frozen variables of a level merged into one, which is pinned.

    Also its labels and support, and each old variable's new index.
    """
    d, is_free = len(problem.upper), np.diff(support.first) > 0
    free = np.flatnonzero(is_free)
    groups = np.where(is_free, np.cumsum(is_free, dtype=np.int32) - 1, len(free) + labels)
    band = contract(problem, groups, len(free) + d)
    band.pins[len(free) :] = np.arange(d)
    first = np.concatenate([support.first[free], np.full(d + 1, support.first[-1])])
    return (
        band,
        np.concatenate([labels[free], band.pins[len(free) :]]),
        Support(first, support.level),
        groups,
    )
