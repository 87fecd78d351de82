"""A problem as a mixed-integer program, whose variable ``d·i + k`` says that i takes level k."""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from qite_qudit.model.arrays import cost_offset
from qite_qudit.model.checks import Floats, Ints, has_whole_values
from qite_qudit.model.problem import Problem
from qite_qudit.runtime.budget import require_memory
from qite_qudit.runtime.method import SolverError

_MOST_SECANTS = 100_000
_BYTES_PER_TERM = 200
_SMALLEST, _USUAL, _LARGEST = 2.0**-10, 2.0**15, 2.0**32  # coefficients that solvers handle
_ADVICE = "AnnealedQITE suits problems of this size"


class Program(NamedTuple):
    """Minimise ``x·quadratic·x + costs·x`` with ``least ≤ rows·x ≤ most`` and ``0 ≤ x ≤ upper``.

    The first ``binaries`` variables are whole. The signed objective of the problem, with the
    penalty if that stands in for the bounds, is ``unit·value + constant``. ``least_cost`` is its
    smallest coefficient, and ``unseen`` the sum of those that a solver cannot tell from 0.
    ``integrality`` is the tolerance to ask for.
    """

    costs: Floats
    quadratic: sparse.csr_array | None
    rows: sparse.csr_array
    least: Floats
    most: Floats
    upper: Floats
    binaries: int
    unit: float
    constant: float
    least_cost: float
    unseen: float
    integrality: float


def formulate(problem: Problem, *, is_hard: bool, is_linear: bool) -> Program:
    """The quadratic form is the paper's. The linear one adds variables for the products."""
    builder = _Builder(problem)
    if is_hard:
        _bound_sizes(builder, problem)
    else:
        _, slope, constant = problem._polynomial
        builder.costs[0] += np.outer(problem.vertex_weights, slope).ravel()
        builder.constant += constant.sum()
    curvature = np.zeros(problem.d) if is_hard else problem._polynomial[0]
    if not is_linear:
        return builder.finish(_products(builder, problem, curvature))
    if problem._has_interchangeable_levels:  # number the levels in the order of their first use
        builder.upper[0][builder.x[np.triu_indices(min(problem.n, problem.d), 1, problem.d)]] = 0
    if problem._potts_gap is None:
        _link_any_levels(builder, problem)
    else:
        _link_equal_levels(builder, problem, problem._potts_gap)
    if curvature.any() and problem.vertex_weights.any():
        _add_secants(builder, problem, curvature)
    return builder.finish(None)


class _Builder:
    def __init__(self, problem: Problem) -> None:
        self.costs: list[Floats] = []
        self.upper: list[Floats] = []
        self.constant = cost_offset(problem)
        self._blocks: list[tuple[Ints, Floats, Floats, Floats]] = []
        linear = np.zeros((problem.n, problem.d)) if problem.linear is None else problem.linear
        self.x = self.variables(problem._sign * linear)
        pins = problem._pinned[:, None]
        self.upper[0][self.x[(pins >= 0) & (pins != np.arange(problem.d))]] = 0
        self.constrain(self.x, 1, 1, 1)

    def variables(self, costs: Floats, upper: float = 1.0) -> Ints:
        first = sum(map(len, self.costs))
        self.costs.append(costs.flatten())
        self.upper.append(np.full(costs.size, upper))
        return first + np.arange(costs.size).reshape(costs.shape)

    def constrain(
        self, variables: Ints, factors: ArrayLike, least: ArrayLike, most: ArrayLike
    ) -> None:
        """One row for each run of ``variables`` along their last axis."""
        shape, width = variables.shape[:-1], variables.shape[-1]
        self._blocks.append(
            (
                variables.reshape(-1, width),
                np.broadcast_to(factors, variables.shape).ravel(),
                np.broadcast_to(least, shape).ravel(),
                np.broadcast_to(most, shape).ravel(),
            )
        )

    def finish(self, quadratic: sparse.csr_array | None) -> Program:
        variables, factors, least, most = zip(*self._blocks, strict=True)
        costs = np.concatenate(self.costs)
        widths = np.concatenate([np.full(len(block), block.shape[1]) for block in variables])
        rows = sparse.csr_array(
            (
                np.concatenate(factors, dtype=float),
                np.concatenate([block.ravel() for block in variables]),
                np.concatenate([[0], np.cumsum(widths)]),
            ),
            shape=(len(widths), len(costs)),
        )
        terms = np.abs(costs if quadratic is None else np.concatenate([costs, quadratic.data]))
        unit = _unit(terms)
        # A binary that is off by the tolerance hides that share of its largest coefficient.
        is_delicate = max(terms.max() / unit, np.abs(rows.data).max() * 8) > 2**17
        return Program(
            costs=costs / unit,
            quadratic=None if quadratic is None else quadratic / unit,
            rows=rows,
            least=np.concatenate(least, dtype=float),
            most=np.concatenate(most, dtype=float),
            upper=np.concatenate(self.upper),
            binaries=self.x.size,
            unit=unit,
            constant=self.constant,
            least_cost=terms[terms > 0].min(initial=math.inf),
            unseen=terms[terms < _SMALLEST / 2 * unit].sum(),
            integrality=1e-9 if is_delicate else 1e-6,
        )


def _unit(values: Floats) -> float:
    """A power of two to divide by, since the solvers' tolerances are absolute."""
    largest = values.max()
    if has_whole_values(values) and largest < 2**30:
        return 1.0
    smallest = values[values > 1e-15 * largest].min()  # anything less is a rounding error
    unit = np.clip(smallest / _SMALLEST, largest / _LARGEST, largest / _USUAL)
    return 2.0 ** (math.frexp(unit)[1] - 1)


def _side_by_side(*variables: Ints) -> Ints:
    return np.stack(np.broadcast_arrays(*variables), axis=-1)


def _bound_sizes(builder: _Builder, problem: Problem) -> None:
    (lower, upper), weights = problem._limits, problem.vertex_weights
    bounded, unit = (lower > 0) | np.isfinite(upper), _unit(weights)
    builder.constrain(
        builder.x.T[bounded], weights / unit, lower[bounded] / unit, upper[bounded] / unit
    )


def _products(builder: _Builder, problem: Problem, curvature: Floats) -> sparse.csr_array:
    gap, weights = problem._potts_gap, problem.vertex_weights
    interaction = problem.interaction if gap is None else gap * np.eye(problem.d)
    terms = problem.graph.num_edges * np.count_nonzero(interaction)
    _require_room(int(terms + np.count_nonzero(curvature) * problem.n**2))
    products = sparse.kron(sparse.triu(problem.couplings), problem._sign * interaction, "csr")
    if curvature.any():
        products += sparse.kron(np.outer(weights, weights), sparse.diags_array(curvature), "csr")
    products.eliminate_zeros()
    return sparse.csr_array(products)


def _link_equal_levels(builder: _Builder, problem: Problem, gap: float) -> None:
    first, second, weights = problem._edges
    _require_room(3 * len(weights) * problem.d)
    x, costs = builder.x, problem._sign * gap * weights
    pulls, pushes = costs < 0, costs > 0
    # An edge that pulls is paid as if it were kept, and pays back for each level it leaves.
    builder.constant += costs[pulls].sum()
    leaves = builder.variables(np.outer(-costs[pulls], np.ones(problem.d)))
    builder.constrain(
        _side_by_side(leaves, x[first[pulls]], x[second[pulls]]), [1, -1, 1], 0, np.inf
    )
    clashes = builder.variables(costs[pushes, None])
    builder.constrain(
        _side_by_side(clashes, x[first[pushes]], x[second[pushes]]), [1, -1, -1], -1, np.inf
    )


def _link_any_levels(builder: _Builder, problem: Problem) -> None:
    """A variable for each edge and pair of levels; its sums over either end are the other's x."""
    first, second, weights = problem._edges
    _require_room(3 * len(weights) * problem.d**2)
    pairs = builder.variables(problem._sign * weights[:, None, None] * problem.interaction)
    for end, by_level in ((first, pairs), (second, pairs.transpose(0, 2, 1))):
        terms = np.concatenate([builder.x[end, :, None], by_level], axis=2)
        builder.constrain(terms, [-1, *[1] * problem.d], 0, 0)


def _add_secants(builder: _Builder, problem: Problem, curvature: Floats) -> None:
    """At a whole n, n² is the highest of the lines through (m, m²) and (m + 1, (m + 1)²)."""
    grain, levels = _common_grain(problem.vertex_weights), np.flatnonzero(curvature)
    counts = np.round(problem.vertex_weights / grain)
    _require_room(3 * len(levels) * counts.sum())
    sizes = builder.variables(np.zeros((len(levels), 1)), np.inf)
    builder.constrain(np.hstack([sizes, builder.x.T[levels]]), np.append(-1, counts), 0, 0)
    squares = builder.variables(curvature[levels, None] * grain**2, np.inf)
    m = np.arange(counts.sum())
    terms = np.repeat(_side_by_side(squares, sizes), len(m), axis=1)
    builder.constrain(terms, np.column_stack([np.ones_like(m), -2 * m - 1]), -m * (m + 1), np.inf)


def _common_grain(weights: Floats) -> float:
    """The largest number of which every weight is a whole multiple."""
    largest, denominator = weights.max(), 1
    for ratio in np.unique(weights / largest).tolist():
        fraction = Fraction(ratio).limit_denominator(_MOST_SECANTS)
        denominator = math.lcm(denominator, fraction.denominator)
        is_exact = math.isclose(fraction, ratio, rel_tol=1e-14)
        if not is_exact or weights.sum() / largest * denominator > _MOST_SECANTS:
            raise SolverError(
                "this penalty has no exact linear form: that needs vertex weights which are "
                f"whole multiples of one unit, {_MOST_SECANTS:,} units in all at most. "
                "Use hard constraints, or Gurobi's quadratic formulation"
            )
    return float(largest / denominator)


def _require_room(terms: float) -> None:
    require_memory(terms * _BYTES_PER_TERM, f"an exact model of {terms:,.0f} terms", _ADVICE)
