"""The Python front of the annealing kernel: one batch of replicas."""

from collections.abc import Callable
from functools import cache

import numpy as np

from qite_qudit.evolution.annealed_kernel import (
    NOISE_SPAN,
    Replicas,
    round_replicas,
    run_sweeps,
    start_replicas,
)
from qite_qudit.evolution.register_kernel import Register, Support, build_register
from qite_qudit.model.arrays import Arrays
from qite_qudit.model.checks import Floats, Ints
from qite_qudit.runtime.budget import Budget
from qite_qudit.runtime.lanes import SINGLES, aligned_zeros
from qite_qudit.runtime.random_kernel import kernel_seed

BYTES_PER_SLOT = 3 * 4 * SINGLES
_WORK_PER_SLICE = 1_000_000  # about a millisecond
_WORK_PER_SLOT = 16  # in units of one coupling on one level


def full_register(problem: Arrays, attractive: bool) -> Register:
    """Every variable that is not pinned, with all of its levels."""
    d, free = len(problem.upper), problem.pins < 0
    first = np.concatenate([[0], np.cumsum(free * d)])
    support = Support(first, np.tile(np.arange(d, dtype=np.int32), np.count_nonzero(free)))
    return build_register(problem, support, np.maximum(problem.pins, 0), attractive)


def sweep_work(register: Register) -> int:
    levels = register.bounds.shape[1] if register.is_full else 1
    slots = len(register.level)
    per_slot = _WORK_PER_SLOT + len(register.interaction)
    return len(register.weights) * levels + (slots + register.bounds.shape[1]) * per_slot


class Batch:
    """Sixteen replicas. ``labels`` hold the frozen variables, and are what a warm start trusts."""

    def __init__(
        self, register: Register, settings: Floats, labels: Ints, rng: np.random.Generator
    ) -> None:
        self._register, self._labels = register, labels
        amplitudes, velocities, shown = aligned_zeros(np.float32, 3, len(register.level), SINGLES)
        self._replicas = Replicas(
            amplitudes,
            velocities,
            shown,
            pressures=np.zeros((register.bounds.shape[1], SINGLES), dtype=np.float32),
            settings=settings,
            noise=_noise_table(),
            random=kernel_seed(rng),
        )
        start_replicas(register, self._replicas, labels)

    def run(self, sweeps: int, budget: Budget, should_stop: Callable[[], bool]) -> None:
        """The whole schedule, hurried if time runs short, or cut off if ``should_stop`` says so."""
        per_slice = max(1, _WORK_PER_SLICE // sweep_work(self._register))
        start, allowed = budget.elapsed(), 0.9 * budget.remaining()
        done = 0
        while done < sweeps and not should_stop() and allowed > 0:
            count = min(per_slice, sweeps - done)
            self.advance(done / sweeps, (done + count) / sweeps, count)
            done = max(done + count, int(sweeps * (budget.elapsed() - start) / allowed))

    def advance(self, start: float, end: float, sweeps: int) -> None:
        run_sweeps(self._register, self._replicas, start, end, sweeps)

    def rounded(self, count: int = SINGLES) -> Ints:
        rows = np.empty((count, len(self._labels)), dtype=np.int32)
        round_replicas(self._register, self._replicas, self._labels, rows)
        return rows

    def state(self, lane: int) -> Floats:
        """One replica of a full register, as (N, d) amplitudes."""
        d = len(self._replicas.pressures)
        state = np.zeros((len(self._labels), d))
        state[np.arange(len(state)), self._labels] = 1
        state[self._register.variables] = self._replicas.amplitudes[:, lane].reshape(-1, d)
        return state / np.linalg.norm(state, axis=1, keepdims=True)

    def set_state(self, state: Floats) -> None:
        """Start every replica of a full register from one state."""
        self._replicas.amplitudes[:] = np.abs(state[self._register.variables]).reshape(-1, 1)
        self._replicas.shown[:] = self._replicas.amplitudes**2


@cache
def _noise_table() -> Floats:
    table = np.random.default_rng(0).standard_normal(NOISE_SPAN + SINGLES).astype(np.float32)
    return table - table.mean()
