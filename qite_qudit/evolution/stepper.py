"""The Python front of the adaptive kernel: memory layout, threads and recording."""

from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise

import numpy as np

from qite_qudit.evolution.adaptive_kernel import (
    BLOCKS_PER_CHUNK,
    Blocks,
    PoolTable,
    run_steps,
    step_chunks,
)
from qite_qudit.evolution.observe_kernel import Observations, blank_observations, observe
from qite_qudit.evolution.pools import PaperPool, Pool, real_generator
from qite_qudit.model.arrays import to_arrays
from qite_qudit.model.checks import Floats, Ints
from qite_qudit.model.problem import Problem
from qite_qudit.runtime.lanes import DOUBLES, aligned_zeros
from qite_qudit.runtime.locality_kernel import breadth_first_order, induced

# Below these sizes the state fits the cache, and a step is shorter than a thread's wake-up.
_RENUMBER_FROM = 4096
_CHUNKS_PER_THREAD = 12


class Stepper:
    """A product state that advances by the paper's step. Close it to release its threads."""

    def __init__(
        self, problem: Problem, pool: Pool, state: Floats, dt: Floats, threads: int = 1
    ) -> None:
        n, d = state.shape
        arrays = to_arrays(problem)
        order = breadth_first_order(arrays) if n >= _RENUMBER_FROM else np.arange(n)
        self._arrays = arrays = induced(arrays, order)
        self._position = np.argsort(order)
        self._pool = _pool_table(pool, d)
        blocks = -(-n // DOUBLES)
        chunks = -(-blocks // BLOCKS_PER_CHUNK)
        self._blocks = Blocks(
            amplitudes=_in_blocks(state[order]),
            probabilities=aligned_zeros(
                np.float64, 2, blocks * DOUBLES, -(-d // DOUBLES) * DOUBLES
            ),
            chunk_sizes=np.zeros((2, chunks, d)),
            linear=_in_blocks(arrays.linear),
            vertex_weights=_in_blocks(arrays.vertex_weights[:, None]).ravel(),
            dt=_in_blocks(dt[order, None]).ravel(),
            polynomial=problem._polynomial.copy(),
        )
        np.square(state[order], out=self._blocks.probabilities[0, :n, :d])
        self._blocks.chunk_sizes[0, 0] = np.einsum(
            "i,ik,ik->k", problem.vertex_weights, state, state
        )
        self._half = 0
        self._generators, self._angles = np.zeros((2, 1, blocks * DOUBLES))
        threads = max(1, min(threads, chunks // _CHUNKS_PER_THREAD))
        self._shares = list(pairwise(chunks * share // threads for share in range(threads + 1)))
        self._workers = ThreadPoolExecutor(threads)

    def close(self) -> None:
        self._workers.shutdown()

    def state(self) -> Floats:
        block, lane = np.divmod(self._position, DOUBLES)
        return np.ascontiguousarray(self._blocks.amplitudes[block, :, lane])

    def last_angles(self) -> Floats:
        return self._angles[-1, self._position]

    def advance(self, steps: int) -> None:
        self._run(steps, blank_observations(0, 0))

    def record(self, steps: int) -> tuple[Ints, Floats, Observations]:
        """Advance, and give each step's generators, angles and resulting observations."""
        _, padded, _ = self._blocks.probabilities.shape
        self._generators, self._angles = np.zeros((2, steps, padded))
        seen = blank_observations(steps, len(self._arrays.upper))
        self._run(steps, seen)
        generators = self._generators[:, self._position].astype(np.int32)
        return generators, self._angles[:, self._position], seen

    def _run(self, steps: int, seen: Observations) -> None:
        fixed = (self._arrays, self._blocks, self._pool)
        if len(self._shares) == 1:
            run_steps(*fixed, self._half, steps, self._generators, self._angles, seen)
            self._half ^= steps & 1
            return
        for step in range(steps):
            row = step if len(seen.energy) else 0
            mine, *others = (
                (*fixed, self._half, *share, self._generators[row], self._angles[row])
                for share in self._shares
            )
            pending = [self._workers.submit(step_chunks, *arguments) for arguments in others]
            step_chunks(*mine)
            for future in pending:
                future.result()
            self._half ^= 1
            if len(seen.energy):
                p = self._blocks.probabilities[self._half]
                observe(self._arrays, self._blocks.polynomial, p, seen, step)


def _in_blocks(rows: Floats) -> Floats:
    """(N, k) as (blocks, k, 8), padded with zeros."""
    blocks = aligned_zeros(np.float64, -(-len(rows) // DOUBLES), rows.shape[1], DOUBLES)
    for lane in range(DOUBLES):
        column = rows[lane::DOUBLES]
        blocks[: len(column), :, lane] = column
    return blocks


def _pool_table(pool: Pool, d: int) -> PoolTable:
    generators = [] if pool == PaperPool() else pool._planes(d)
    levels: list[np.ndarray] = []
    values: list[float] = []
    entry_counts = []
    for planes in generators:
        lower = np.tril(real_generator(planes, d))
        levels.extend(np.argwhere(lower))
        values.extend(lower[lower != 0])
        entry_counts.append(int(np.count_nonzero(lower)))
    every_plane = [plane for planes in generators for plane in planes]
    return PoolTable(
        entry_starts=np.cumsum([0, *entry_counts], dtype=np.int64),
        entry_levels=np.array(levels, dtype=np.int64).reshape(-1, 2),
        entry_values=np.array(values, dtype=np.float64),
        plane_starts=np.cumsum([0, *map(len, generators)], dtype=np.int64),
        plane_vectors=np.array([plane[:2] for plane in every_plane]).reshape(-1, 2, d),
        plane_rates=np.array([plane[2] for plane in every_plane], dtype=np.float64),
    )
