"""One step of the paper's algorithm, for eight qudits at a time.

Probabilities lie a padded row per qudit, so that a neighbour costs one vector operation. All
else lies in blocks of (d, 8), so that the choice of generator, the division and the sine run
across qudits. Sums are kept per chunk of fixed size, so threads cannot change their order.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from qite_qudit.evolution.observe_kernel import Observations, observe
from qite_qudit.model.arrays import Arrays
from qite_qudit.model.checks import Floats, Ints
from qite_qudit.runtime.jit import inner, kernel
from qite_qudit.runtime.lanes import (
    DOUBLES,
    aligned_bytes,
    any_lane,
    filled,
    load,
    magnitude,
    root,
    store,
    transpose,
    where,
)

BLOCKS_PER_CHUNK = 128
_SERIES_RADIUS = 0.5
_SINE_SERIES = tuple((-1) ** k / math.factorial(2 * k + 1) for k in reversed(range(8)))


class Blocks(NamedTuple):
    """The state and the Hamiltonian's local terms, laid out for the step."""

    amplitudes: Floats  # (blocks, d, 8)
    probabilities: Floats  # (2, 8·blocks, padded d): a step reads one half and writes the other
    chunk_sizes: Floats  # (2, chunks, d): the expected weight on each level, likewise
    linear: Floats  # (blocks, d, 8), or empty
    vertex_weights: Floats  # (8·blocks,)
    dt: Floats  # (8·blocks,)
    polynomial: Floats  # (3, d)


class PoolTable(NamedTuple):
    """A pool other than the paper's; all arrays are empty for that one."""

    entry_starts: Ints  # per generator, into the two below
    entry_levels: Ints  # (entries, 2): the row and column of a non-zero below A's diagonal
    entry_values: Floats
    plane_starts: Ints  # per generator, into the two below
    plane_vectors: Floats  # (planes, 2, d)
    plane_rates: Floats


@kernel
def step_chunks(
    problem: Arrays,
    state: Blocks,
    pool: PoolTable,
    half: int,
    first_chunk: int,
    end_chunk: int,
    generators: Floats,
    angles: Floats,
) -> None:
    """Advance some chunks by a step, and write each qudit's generator and angle."""
    blocks, d, _ = state.amplitudes.shape
    width = state.probabilities.shape[2]
    tile = width * DOUBLES
    scratch = aligned_bytes(4 * tile * 8).view(np.float64)
    rows, field = scratch[:tile], scratch[tile : 2 * tile]
    squares, sums = scratch[2 * tile : 3 * tile], scratch[3 * tile :]
    sizes = np.zeros(d)
    for chunk in range(state.chunk_sizes.shape[1]):
        for k in range(d):
            sizes[k] += state.chunk_sizes[half, chunk, k]
    old, new = state.probabilities[half], state.probabilities[1 - half]
    for chunk in range(first_chunk, end_chunk):
        sums[:] = 0
        for block in range(chunk * BLOCKS_PER_CHUNK, min((chunk + 1) * BLOCKS_PER_CHUNK, blocks)):
            _neighbour_field(problem, old, block, rows, field)
            _add_local_field(state, sizes, block, field)
            if len(pool.plane_rates):
                _rotate_by_table(state, pool, block, field, rows, generators, angles)
            else:
                _rotate_by_paper_pool(state, block, field, rows, generators, angles)
            _publish(state, block, squares, sums, new)
        for k in range(d):
            total = 0.0
            for lane in range(DOUBLES):
                total += sums[k * DOUBLES + lane]
            state.chunk_sizes[1 - half, chunk, k] = total


@kernel
def run_steps(
    problem: Arrays,
    state: Blocks,
    pool: PoolTable,
    half: int,
    steps: int,
    generators: Floats,
    angles: Floats,
    seen: Observations,
) -> None:
    """Several whole steps on one thread. Unless ``seen`` is empty, each gets a row of output."""
    chunks = state.chunk_sizes.shape[1]
    for step in range(steps):
        row = step if len(seen.energy) else 0
        step_chunks(problem, state, pool, half, np.int64(0), chunks, generators[row], angles[row])
        half = 1 - half
        if len(seen.energy):
            observe(problem, state.polynomial, state.probabilities[half], seen, step)


@inner
def _neighbour_field(problem: Arrays, p: Floats, block: int, rows: Floats, field: Floats) -> None:
    width = p.shape[1]
    indptr, indices, weights = problem.indptr, problem.indices, problem.weights
    n = len(indptr) - 1
    for column in range(0, width, DOUBLES):
        for lane in range(DOUBLES):
            i = block * DOUBLES + lane
            total = filled(p, 0)
            for edge in range(np.uint64(indptr[min(i, n)]), np.uint64(indptr[min(i + 1, n)])):
                total += weights[edge] * load(p, np.int64(indices[edge]) * width + column)
            store(rows, lane * DOUBLES, total)
        transpose(rows, 0, DOUBLES, field, column * DOUBLES, DOUBLES)
    d = len(problem.interaction)
    for k in range(d):
        total = filled(p, 0)
        for other in range(d):
            total += problem.interaction[k, other] * load(field, other * DOUBLES)
        store(rows, k * DOUBLES, total)
    for k in range(d):
        store(field, k * DOUBLES, load(rows, k * DOUBLES))


@inner
def _add_local_field(state: Blocks, sizes: Floats, block: int, field: Floats) -> None:
    """Add the linear costs and the penalty. Level 0's field is subtracted, to keep digits."""
    d = len(sizes)
    weight = load(state.vertex_weights, block * DOUBLES)
    reference = filled(field, 0)
    for k in range(d):
        at = (block * d + k) * DOUBLES
        c = load(state.amplitudes, at)
        others = sizes[k] - weight * c * c
        h = load(field, k * DOUBLES)
        h += weight * (state.polynomial[0, k] * (2 * others + weight) + state.polynomial[1, k])
        if len(state.linear):
            h += load(state.linear, at)
        if k == 0:
            reference = h
        store(field, k * DOUBLES, h - reference)


@inner
def _rotate_by_paper_pool(
    state: Blocks, block: int, field: Floats, scratch: Floats, generators: Floats, angles: Floats
) -> None:
    c = state.amplitudes
    d = c.shape[1]
    start = block * d * DOUBLES
    zero = filled(c, 0)
    total, weighted = zero, zero
    for k in range(d):
        amplitude = load(c, start + k * DOUBLES)
        total += amplitude
        weighted += amplitude * load(field, k * DOUBLES)
    level, gradient, own = zero, zero, load(c, start)
    for k in range(d if d > 2 else 1):  # at d = 2, G_1 = −G_0 is a tie that rounding must not break
        amplitude = load(c, start + k * DOUBLES)
        candidate = amplitude * (weighted - load(field, k * DOUBLES) * total)
        better = magnitude(candidate) > magnitude(gradient)
        level = where(better, k, level)
        gradient = where(better, candidate, gradient)
        own = where(better, amplitude, own)
    rest = total - own
    variance = (d - 1) * own * own + rest * rest
    angle = where(variance > 0, (0 - load(state.dt, block * DOUBLES)) * gradient / variance, zero)
    store(generators, block * DOUBLES, level)
    store(angles, block * DOUBLES, angle)

    rate = math.sqrt(d - 1)
    sine, cosine = _sine_and_cosine(angle * rate, scratch)
    along = rest * (1 / rate)
    new_own = cosine * own - sine * along
    shift = (sine * own + (cosine - 1) * along) * (1 / rate)
    for k in range(d):
        at = start + k * DOUBLES
        store(c, at, where(level == k, new_own, load(c, at) + shift))


@inner
def _sine_and_cosine(x: Any, scratch: Floats) -> tuple[Any, Any]:
    square = x * x
    if any_lane(square > _SERIES_RADIUS**2):
        store(scratch, 0, x)
        for lane in range(DOUBLES):
            scratch[DOUBLES + lane] = math.cos(scratch[lane])
            scratch[lane] = math.sin(scratch[lane])
        return load(scratch, 0), load(scratch, DOUBLES)
    series = filled(scratch, 0)
    for coefficient in _SINE_SERIES:
        series = series * square + coefficient
    sine = series * x
    return sine, root(1 - sine * sine)


@inner
def _rotate_by_table(
    state: Blocks,
    pool: PoolTable,
    block: int,
    field: Floats,
    scratch: Floats,
    generators: Floats,
    angles: Floats,
) -> None:
    c = state.amplitudes
    d = c.shape[1]
    choice, gradient = filled(c, 0), filled(c, 0)
    for generator in range(len(pool.entry_starts) - 1):
        candidate = filled(c, 0)
        for entry in range(pool.entry_starts[generator], pool.entry_starts[generator + 1]):
            a, b = pool.entry_levels[entry, 0] * DOUBLES, pool.entry_levels[entry, 1] * DOUBLES
            product = load(c, block * d * DOUBLES + a) * load(c, block * d * DOUBLES + b)
            candidate += pool.entry_values[entry] * (load(field, a) - load(field, b)) * product
        better = magnitude(candidate) > magnitude(gradient)
        choice, gradient = where(better, generator, choice), where(better, candidate, gradient)
    store(generators, block * DOUBLES, choice)
    store(scratch, 0, gradient)

    for lane in range(DOUBLES):
        i = block * DOUBLES + lane
        qudit = c[block, :, lane]
        first, end = (
            pool.plane_starts[int(generators[i])],
            pool.plane_starts[int(generators[i]) + 1],
        )
        variance = 0.0
        for plane in range(first, end):
            x, y = _coordinates(qudit, pool.plane_vectors[plane])
            variance += pool.plane_rates[plane] ** 2 * (x * x + y * y)
        angles[i] = -state.dt[i] * scratch[lane] / variance if variance > 0 else 0.0
        for plane in range(first, end):
            x, y = _coordinates(qudit, pool.plane_vectors[plane])
            turn = angles[i] * pool.plane_rates[plane]
            sine, shrink = math.sin(turn), math.cos(turn) - 1
            for k in range(d):
                qudit[k] += (shrink * x - sine * y) * pool.plane_vectors[plane, 0, k]
                qudit[k] += (shrink * y + sine * x) * pool.plane_vectors[plane, 1, k]


@inner
def _coordinates(qudit: Floats, plane: Floats) -> tuple[float, float]:
    x = y = 0.0
    for k in range(len(qudit)):
        x += qudit[k] * plane[0, k]
        y += qudit[k] * plane[1, k]
    return x, y


@inner
def _publish(state: Blocks, block: int, squares: Floats, sums: Floats, p: Floats) -> None:
    """Write a block's new probabilities as rows, and add them to the sizes."""
    c = state.amplitudes
    d, width = c.shape[1], p.shape[1]
    weight = load(state.vertex_weights, block * DOUBLES)
    for k in range(d):
        at = (block * d + k) * DOUBLES
        amplitude = load(c, at)
        # Subnormal numbers are slow, and decaying amplitudes would end there.
        amplitude = where(magnitude(amplitude) < 1e-100, 0, amplitude)
        store(c, at, amplitude)
        store(squares, k * DOUBLES, amplitude * amplitude)
        store(sums, k * DOUBLES, load(sums, k * DOUBLES) + weight * amplitude * amplitude)
    for column in range(0, width, DOUBLES):
        transpose(squares, column * DOUBLES, DOUBLES, p, block * DOUBLES * width + column, width)
