"""Annealed imaginary time evolution of 16 replicas, one in each vector lane.

A sweep turns each qudit in turn: ``c ← c + m``, normalised, where the velocity ``m`` follows
``−dt·(H − ⟨H⟩)c`` for the qudit's own ``H = diag(field) − Γ|+⟩⟨+|``.
"""

from typing import Any, NamedTuple

import numpy as np

from qite_qudit.evolution.register_kernel import Register
from qite_qudit.model.checks import Floats, Ints
from qite_qudit.runtime.jit import inlined, inner, kernel
from qite_qudit.runtime.lanes import (
    SINGLES,
    aligned_bytes,
    filled,
    load,
    maximum,
    minimum,
    root,
    store,
    where,
)
from qite_qudit.runtime.random_kernel import advanced


class Settings(NamedTuple):
    """How replicas evolve. The kernel takes these as rows, with a value per replica."""

    dt: float
    momentum: float
    driver: float  # Γ on the first sweep
    last_driver: float
    noise: float  # added to each amplitude's velocity
    last_noise: float
    sharpness: float  # how far a qudit shows its neighbours only its likeliest level
    stiffness: float  # of the size bounds
    learning: float  # the rate at which the multipliers follow the pressure
    trust: float = 0.0  # how near to given labels the replica starts


DT, MOMENTUM, DRIVER, _, NOISE, _, SHARPNESS, STIFFNESS, LEARNING, TRUST = range(10)
NOISE_SPAN = 4096
_FLOOR = 1e-4  # no level dies out, and no number becomes subnormal


class Replicas(NamedTuple):
    amplitudes: Floats  # (slots, 16)
    velocities: Floats
    shown: Floats  # what the neighbours see: the probabilities, or nearer to the likeliest level
    pressures: Floats  # (d, 16): the multipliers, positive at an upper bound, negative at a lower
    settings: Floats  # (rows, 16)
    noise: Floats  # standard normal numbers, read at random offsets
    random: Ints  # (1,) uint64


class _Work(NamedTuple):
    field: Floats
    spare: Floats
    sizes: Floats


@kernel
def _vectors(count: int) -> Floats:
    return aligned_bytes(count * SINGLES * 4).view(np.float32)


@kernel
def start_replicas(register: Register, replicas: Replicas, labels: Ints) -> None:
    """Random states, each pulled toward some labels by its trust, from 0 to 1."""
    c, pull = replicas.amplitudes, load(replicas.settings, TRUST * SINGLES)
    random = replicas.random[0]
    for q, i in enumerate(register.variables):
        norm = filled(c, 0)
        for slot in range(register.first[q], register.first[q + 1]):
            random = advanced(random)
            value = (1 - pull) * maximum(1 + 0.3 * load(replicas.noise, _offset(random)), 0.01)
            value = maximum(value + pull if register.level[slot] == labels[i] else value, _FLOOR)
            store(c, slot * SINGLES, value)
            norm += value * value
        for slot in range(register.first[q], register.first[q + 1]):
            value = load(c, slot * SINGLES) / root(norm)
            store(c, slot * SINGLES, value)
            store(replicas.shown, slot * SINGLES, value * value)
    replicas.random[0] = random


@kernel
def run_sweeps(
    register: Register, replicas: Replicas, start: float, end: float, count: int
) -> None:
    """Advance the schedule from ``start`` to ``end``, which lie between 0 and 1."""
    d = len(replicas.pressures)
    field, spare, sizes = _vectors(d), _vectors(d), _vectors(d)
    for sweep in range(count):
        if len(register.bounds) and sweep % 16 == 0:  # afresh, before rounding errors add up
            _count_sizes(register, replicas.shown, sizes)
        _sweep(
            register,
            replicas,
            start + (end - start) * (sweep + 1) / count,
            _Work(field, spare, sizes),
        )
        for k in range(d if len(register.bounds) else 0):
            old = load(replicas.pressures, k * SINGLES)
            change = (
                _pressure(register.bounds, replicas.settings, replicas.pressures, sizes, k) - old
            )
            new = old + load(replicas.settings, LEARNING * SINGLES) * change
            store(replicas.pressures, k * SINGLES, where(new * new < 1e-20, 0, new))


@kernel
def round_replicas(register: Register, replicas: Replicas, labels: Ints, rounded: Ints) -> None:
    """Fill each row of ``rounded`` with a replica's likeliest levels; frozen ones keep theirs."""
    for lane in range(len(rounded)):
        for i in range(len(labels)):
            rounded[lane, i] = labels[i]
    chosen = np.empty(SINGLES, dtype=np.float32)
    for q, i in enumerate(register.variables):
        top, level = filled(chosen, -1), filled(chosen, 0)
        for slot in range(register.first[q], register.first[q + 1]):
            value = load(replicas.amplitudes, slot * SINGLES)
            level, top = where(value > top, register.level[slot], level), maximum(value, top)
        store(chosen, 0, level)
        for lane in range(len(rounded)):
            rounded[lane, i] = chosen[lane]


@inner
def _offset(random: Any) -> Any:
    return np.int64(random >> np.uint64(40)) & (NOISE_SPAN - 1)


@inner
def _count_sizes(register: Register, shown: Floats, sizes: Floats) -> None:
    for at in range(0, len(sizes), SINGLES):
        store(sizes, at, 0)
    for q in range(len(register.variables)):
        for slot in range(register.first[q], register.first[q + 1]):
            at = register.level[slot] * SINGLES
            store(sizes, at, load(sizes, at) + register.weight[q] * load(shown, slot * SINGLES))


@inlined
def _pressure(bounds: Floats, settings: Floats, pressures: Floats, sizes: Floats, k: int) -> Any:
    """The augmented Lagrangian's force on a level, which is 0 well within its bounds."""
    size, multiplier = load(sizes, k * SINGLES), load(pressures, k * SINGLES)
    stiffness = bounds[2, k] * load(settings, STIFFNESS * SINGLES)
    too_full = maximum(multiplier + stiffness * (size - bounds[1, k]), 0)
    return too_full + minimum(multiplier + stiffness * (size - bounds[0, k]), 0)


@inner
def _sweep(register: Register, replicas: Replicas, progress: float, work: _Work) -> None:
    """A constant number of levels lets the compiler unroll the short loops."""
    d = len(replicas.pressures) if register.is_full else 0
    if d == 2:
        _sweep_with(register, replicas, progress, work, 2)
    elif d == 3:
        _sweep_with(register, replicas, progress, work, 3)
    elif d == 4:
        _sweep_with(register, replicas, progress, work, 4)
    else:
        _sweep_with(register, replicas, progress, work, 0)


@inlined
def _sweep_with(
    register: Register, replicas: Replicas, progress: float, work: _Work, d: int
) -> None:
    c, velocities, shown, pressures, settings, table, _ = replicas
    field, spare, sizes = work
    first, level, bounds = register.first, register.level, register.bounds
    dt, momentum = load(settings, DT * SINGLES), load(settings, MOMENTUM * SINGLES)
    driver, noise = _scheduled(settings, DRIVER, progress), _scheduled(settings, NOISE, progress)
    sharpness = load(settings, SHARPNESS * SINGLES)
    zero, random = filled(c, 0), replicas.random[0]
    for q in range(len(first) - 1):
        start, count = (q * d, d) if d else (first[q], first[q + 1] - first[q])
        if d or register.is_full:
            _full_field(register, shown, q, count, field)
            if len(register.interaction):
                _interact(register.interaction, field, spare)
        else:
            for k in range(count):
                store(field, k * SINGLES, _row_product(register, shown, start + k))

        mean, total = zero, zero
        for k in range(count):
            h = load(field, k * SINGLES) + register.linear[np.uint64(start + k)]
            if len(bounds):
                own = k if d else level[np.uint64(start + k)]
                h += register.response[q] * _pressure(bounds, settings, pressures, sizes, own)
            store(field, k * SINGLES, h)
            amplitude = load(c, (start + k) * SINGLES)
            mean += h * (amplitude * amplitude)
            total += amplitude
        drive = driver * (1 / count) * total
        mean -= drive * total

        norm, top = zero, zero
        for k in range(count):
            at, random = (start + k) * SINGLES, advanced(random)
            amplitude = load(c, at)
            velocity = momentum * load(velocities, at) + noise * load(table, _offset(random))
            velocity += dt * (drive - (load(field, k * SINGLES) - mean) * amplitude)
            moved = maximum(amplitude + velocity, _FLOOR)
            store(velocities, at, moved - amplitude)
            store(field, k * SINGLES, moved)
            norm, top = norm + moved * moved, maximum(top, moved)

        shrink = 1 / root(norm)
        for k in range(count):
            at, moved = (start + k) * SINGLES, load(field, k * SINGLES)
            amplitude = moved * shrink
            visible = (1 - sharpness) * amplitude * amplitude + where(moved == top, sharpness, zero)
            if len(bounds):
                size = (k if d else level[np.uint64(start + k)]) * SINGLES
                change = register.weight[q] * (visible - load(shown, at))
                store(sizes, size, load(sizes, size) + change)
            store(c, at, amplitude)
            store(shown, at, visible)
    replicas.random[0] = random


@inlined
def _scheduled(settings: Floats, row: int, progress: float) -> Any:
    first, last = load(settings, row * SINGLES), load(settings, (row + 1) * SINGLES)
    return first + progress * (last - first)


@inlined
def _row_product(register: Register, shown: Floats, row: int) -> Any:
    indptr, columns, weights = register.indptr, register.columns, register.weights
    total = filled(shown, 0)
    for edge in range(np.uint64(indptr[np.uint64(row)]), np.uint64(indptr[np.uint64(row + 1)])):
        total += weights[edge] * load(shown, np.int64(columns[edge]) * SINGLES)
    return total


@inlined
def _full_field(register: Register, shown: Floats, q: int, d: int, field: Floats) -> None:
    """Several levels per pass over the neighbours. The last follows from the others."""
    indptr, columns, weights = register.indptr, register.columns, register.weights
    rest, k = filled(shown, register.row_sums[np.uint64(q)]), 0
    begin, end = np.uint64(indptr[np.uint64(q)]), np.uint64(indptr[np.uint64(q + 1)])
    while k < d - 1:
        h0 = h1 = h2 = h3 = filled(shown, 0)
        if k + 4 <= d:
            for edge in range(begin, end):
                at = (np.int64(columns[edge]) + k) * SINGLES
                h0 += weights[edge] * load(shown, at)
                h1 += weights[edge] * load(shown, at + SINGLES)
                h2 += weights[edge] * load(shown, at + 2 * SINGLES)
                h3 += weights[edge] * load(shown, at + 3 * SINGLES)
            store(field, (k + 2) * SINGLES, h2)
            store(field, (k + 3) * SINGLES, h3)
            done = 4
        elif k + 3 == d:
            for edge in range(begin, end):
                at = (np.int64(columns[edge]) + k) * SINGLES
                h0 += weights[edge] * load(shown, at)
                h1 += weights[edge] * load(shown, at + SINGLES)
            done = 2
        else:
            for edge in range(begin, end):
                h0 += weights[edge] * load(shown, (np.int64(columns[edge]) + k) * SINGLES)
            done = 1
        store(field, k * SINGLES, h0)
        store(field, (k + 1) * SINGLES, h1)
        rest -= (h0 + h1) + (h2 + h3)
        k += done
    if k < d:
        store(field, k * SINGLES, rest)


@inner
def _interact(interaction: Floats, field: Floats, spare: Floats) -> None:
    d = len(interaction)
    for k in range(d):
        total = filled(field, 0)
        for other in range(d):
            total += interaction[k, other] * load(field, other * SINGLES)
        store(spare, k * SINGLES, total)
    for k in range(d):
        store(field, k * SINGLES, load(spare, k * SINGLES))
