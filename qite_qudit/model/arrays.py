"""A problem as the plain arrays that compiled kernels take."""

from typing import NamedTuple

import numpy as np

from qite_qudit.model.checks import Floats, Ints
from qite_qudit.model.problem import Problem


class Arrays(NamedTuple):
    """Minimise ``Σ_{i<j} weights_ij·interaction[x_i, x_j] + Σ_i linear[i, x_i]``.

    An empty ``interaction`` is the identity and an empty ``linear`` is zero, so that neither
    costs memory or time. ``pins`` is −1 for a free variable. Every array is writable and
    contiguous with one fixed dtype, so each kernel is compiled once.
    """

    indptr: Ints  # int64
    indices: Ints  # uint32, which spares the kernels the test for a negative index
    weights: Floats
    interaction: Floats
    linear: Floats
    vertex_weights: Floats
    lower: Floats
    upper: Floats
    pins: Ints  # int32


def to_arrays(problem: Problem) -> Arrays:
    """The problem as a minimisation; see ``cost_offset`` for the constant that this drops."""
    couplings, gap = problem.couplings, problem._potts_gap
    lower, upper = problem._limits
    linear = np.zeros((0, problem.d)) if problem.linear is None else problem.linear
    return Arrays(
        indptr=couplings.indptr.astype(np.int64),
        indices=couplings.indices.astype(np.uint32),
        weights=couplings.data * (problem._sign * (1.0 if gap is None else gap)),
        interaction=problem.interaction.copy() if gap is None else np.zeros((0, 0)),
        linear=linear * problem._sign,
        vertex_weights=problem.vertex_weights.copy(),
        lower=lower.copy(),
        upper=upper.copy(),
        pins=problem._pinned.copy(),
    )


def cost_offset(problem: Problem) -> float:
    """The signed objective less the cost of ``to_arrays(problem)``, for any labels."""
    if problem._potts_gap is None:
        return 0.0
    return problem._sign * float(problem.interaction[0, 1]) * problem.graph.total_weight
