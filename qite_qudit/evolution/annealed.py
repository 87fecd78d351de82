"""The default method."""

import math
from dataclasses import dataclass, replace

import numpy as np

from qite_qudit.evolution.batch import BYTES_PER_SLOT, Batch, full_register
from qite_qudit.evolution.dispatch import run_restarts
from qite_qudit.evolution.recording import RECORDING_ADVICE, Evolution, Recording, observe_states
from qite_qudit.evolution.restart import Found, Restart, is_multilevel, load_kernels
from qite_qudit.evolution.rounds import Annealer, is_proven
from qite_qudit.evolution.tuning import Tuning, default_tuning
from qite_qudit.model.arrays import Arrays, to_arrays
from qite_qudit.model.checks import Floats, Ints, true_or_false, whole_number
from qite_qudit.model.problem import Problem
from qite_qudit.model.result import Outcome, Status
from qite_qudit.runtime.budget import require_memory, usable_memory
from qite_qudit.runtime.lanes import SINGLES
from qite_qudit.runtime.locality_kernel import breadth_first_order, induced
from qite_qudit.runtime.method import Job

_RENUMBER_FROM = 20_000
_RESTART_WORK = 200_000  # the size of a problem at which one restart takes about a second
_MOST_RESTARTS = 16
_MOST_REPLICAS = 65_536  # past this, a time limit is the way to ask for more
_BYTES_PER_COUPLING = 60  # of one restart: its hierarchy of coarser graphs


@dataclass(frozen=True)
class AnnealedQITE(Evolution):
    """Imaginary time evolution with a driver that fades, momentum, and true size constraints.

    Replicas evolve side by side as product states, and are then rounded, repaired to meet the
    bounds, and polished. A large min-cut is solved on a hierarchy of coarser graphs.

    Args:
        steps: The sweeps of each evolution from a random state. By default they suit the problem
            and the time limit.
        replicas: How many replicas start from random states at a time, in batches of 16 that
            each make one independent restart. If it is given, a time limit only caps the run.
        polish: Whether classical local search and recombination improve the rounded replicas.

    >>> problem = qq.paper_instance(n=50, d=3, seed=0)
    >>> result = qq.solve(problem, qq.AnnealedQITE(polish=False), seed=0)
    >>> result.feasible, result.objective < qq.solve(problem, qq.AdaptiveQITE(), seed=0).objective
    (True, True)
    """

    steps: int | None = None
    replicas: int | None = None
    polish: bool = True

    _accepts = frozenset({"warm_start", "callback", "executor"})

    def __post_init__(self) -> None:
        for name, most in (("steps", math.inf), ("replicas", _MOST_REPLICAS)):
            if getattr(self, name) is not None:
                object.__setattr__(self, name, whole_number(getattr(self, name), name, 1, most))
        true_or_false(self.polish, "polish")

    def _load(self, problem: Problem) -> None:
        load_kernels()

    def _tuning(self, problem: Problem) -> Tuning:
        tuning = replace(default_tuning(problem), polishes=self.polish)
        if self.steps is None:
            return tuning
        return replace(tuning, cold_sweeps=self.steps, lengthens=False)

    def _solve(self, job: Job) -> Outcome:
        problem, arrays = job.problem, to_arrays(job.problem)
        order: Ints = np.arange(problem.n)
        if problem.n >= _RENUMBER_FROM:
            order = breadth_first_order(arrays)
            arrays = induced(arrays, order)
        position = np.argsort(order)

        def outcome(found: Found, status: Status) -> Outcome:
            raw = found.unpolished if self.polish else found.best
            return _outcome(
                problem, found.best.labels[position], raw.labels[position], found.is_proven, status
            )

        def tell(found: Found) -> None:
            if job.callback is not None:
                job.callback(outcome(found, "running"))

        warm_start = None
        if job.warm_start is not None:
            warm_start = np.where(arrays.pins < 0, job.warm_start[order], arrays.pins)
        tuning = self._tuning(problem)
        is_endless = job.budget.time_limit is not None and self.replicas is None
        restarts = [
            Restart(arrays, replace(tuning, lanes=lanes), (job.seed, index), is_endless, warm_start)
            for index, lanes in enumerate(self._batches(job, arrays, tuning, is_endless))
        ]
        found = run_restarts(restarts, job.budget, job.executor, tell)
        return outcome(found, job.budget.reason or ("time_limit" if is_endless else "completed"))

    def _batches(self, job: Job, problem: Arrays, tuning: Tuning, is_endless: bool) -> list[int]:
        """The number of replicas in each restart."""
        if self.replicas is not None:
            return [min(SINGLES, self.replicas - done) for done in range(0, self.replicas, SINGLES)]
        size = len(problem.weights) + 8 * len(problem.pins)
        if is_endless:
            affordable = (
                usable_memory() // (_BYTES_PER_COUPLING * size) if job.executor is None else 1 << 30
            )
            return [tuning.lanes] * max(1, min(job.budget.threads, affordable))
        if is_multilevel(problem, tuning):
            return [tuning.lanes] * (2 if size < 10 * _RESTART_WORK else 1)
        count = _RESTART_WORK // (size * len(problem.upper) // 2)
        return [tuning.lanes] * int(
            np.clip(count, 2 if size < _RESTART_WORK else 1, _MOST_RESTARTS)
        )

    def _record(self, job: Job, initial_state: Floats | None) -> Recording:
        """Find the best replica of a flat evolution, then run it again and keep every state."""
        problem, arrays, tuning = job.problem, to_arrays(job.problem), self._tuning(job.problem)
        steps = tuning.cold_sweeps
        size = problem.n * problem.d * (8 * (steps + 1) + BYTES_PER_SLOT)
        require_memory(size, f"recording {steps:,} steps", RECORDING_ADVICE)
        register = full_register(arrays, tuning.attractive)
        annealer = Annealer(tuning, np.random.default_rng(job.seed), job.budget, job.budget.over)

        def new_batch(index: int) -> Batch:
            rng = np.random.default_rng((job.seed, index))
            batch = Batch(register, tuning.cold_rows, np.maximum(arrays.pins, 0), rng)
            if initial_state is not None:
                batch.set_state(initial_state)
            return batch

        def advance(batch: Batch, step: int) -> None:
            batch.advance(step / steps, (step + 1) / steps, 1)

        merits: dict[tuple[int, int], tuple[float, float]] = {}
        # Under a time limit, the recording itself comes first.
        for index, lanes in enumerate(
            self._batches(job, arrays, tuning, False)[: None if self.replicas else 1]
        ):
            batch = new_batch(index)
            for step in range(steps):
                if job.budget.over() or job.budget.remaining() < 2 * job.budget.elapsed():
                    break
                advance(batch, step)
            for lane, labels in enumerate(batch.rounded(lanes)):
                merits[index, lane] = annealer.repaired(arrays, labels).merit
        index, lane = min(merits, key=merits.__getitem__)
        batch, states = new_batch(index), np.empty((steps + 1, problem.n, problem.d))
        states[0] = batch.state(lane) if initial_state is None else initial_state
        done = 0
        while done < steps and not job.budget.over():
            advance(batch, done)
            done += 1
            states[done] = batch.state(lane)
            job.budget.report(done / steps)
        states = states[: done + 1]
        raw = annealer.repaired(arrays, np.abs(states[-1]).argmax(axis=1).astype(np.int32))
        best = annealer.polished(arrays, raw)
        status = job.budget.reason or "completed"
        outcome = _outcome(problem, best.labels, raw.labels, is_proven(arrays, best), status)
        return Recording(
            outcome, states[0], states[-1], observe_states(problem, states), states=states
        )


def _outcome(
    problem: Problem, labels: Ints, raw: Ints, is_optimal: bool, status: Status
) -> Outcome:
    before = problem.objective(raw)
    if is_optimal:
        return Outcome(labels, "optimal", problem.objective(labels), 0.0, before)
    return Outcome(labels, status, objective_before_polish=before)
