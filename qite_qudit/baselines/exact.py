"""What the exact solvers share: their options, and how their answers are read."""

import math
from abc import abstractmethod
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from qite_qudit.baselines.formulation import Program, formulate
from qite_qudit.model.checks import Floats, one_of, true_or_false
from qite_qudit.model.result import Outcome, Status
from qite_qudit.runtime.method import Job, Method

SEEDS = 2_000_000_000  # both solvers take seeds below this


class Solution(NamedTuple):
    status: Status
    values: Floats | None = None
    bound: float | None = None


@dataclass(frozen=True)
class ExactMethod(Method):
    constraints: str = "hard"
    verbose: bool = field(default=False, kw_only=True)

    def __post_init__(self) -> None:
        one_of(self.constraints, "constraints", ("hard", "penalty"))
        true_or_false(self.verbose, "verbose")

    @property
    def _is_linear(self) -> bool:
        return True

    @abstractmethod
    def _optimize(self, program: Program, job: Job) -> Solution: ...

    def _solve(self, job: Job) -> Outcome:
        problem, is_hard = job.problem, self.constraints == "hard"
        program = formulate(problem, is_hard=is_hard, is_linear=self._is_linear)
        status, values, bound = self._optimize(program, job)
        if bound is not None and math.isfinite(bound) and status != "infeasible":
            bound = problem._sign * (program.unit * bound + program.constant - program.unseen)
        else:
            bound = None
        if values is None:
            return Outcome(None, status, bound)
        labels = np.argmax(values[: program.binaries].reshape(problem.n, problem.d), axis=1)
        value = problem.objective(labels)
        if not is_hard:
            sizes, (a, b, c) = problem.sizes(labels), problem._polynomial
            value += problem._sign * float(((a * sizes + b) * sizes + c).sum())
        if status == "optimal":
            # The solver proved it only within its tolerances, and for values that were not whole.
            doubt = 1e-10 * abs(program.constant) + (0 if bound is None else abs(value - bound))
            is_tight = doubt <= 1e-6 * abs(value) + program.least_cost / 2
            if is_tight and (not is_hard or problem.is_feasible(labels)):
                return Outcome(labels, status, value, 0.0)
            return Outcome(labels, "imprecise")
        if bound == value:
            return Outcome(labels, status, value, 0.0)
        gap = abs(value - bound) / abs(value) if bound is not None and value else None
        return Outcome(labels, status, bound, gap)
