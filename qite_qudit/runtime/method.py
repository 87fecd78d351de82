"""The interface between ``solve`` and its methods."""

import secrets
from abc import ABC, abstractmethod
from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import ClassVar

from qite_qudit.model.checks import Ints, whole_number
from qite_qudit.model.problem import Problem
from qite_qudit.model.result import Outcome, Result, make_result
from qite_qudit.runtime.budget import Budget


class SolverError(RuntimeError):
    """A solver could not run: it is not installed, or its licence does not allow the model.

    >>> issubclass(qq.SolverError, RuntimeError)
    True
    """


@dataclass(frozen=True)
class Job:
    """One call of ``solve``, validated."""

    problem: Problem
    seed: int
    budget: Budget
    warm_start: Ints | None = None
    callback: Callable[[Outcome], None] | None = None
    executor: Executor | None = None
    warns: bool = True  # a study counts statuses instead

    def run(self, method: "Method") -> Result:
        method._load(self.problem)
        with self.budget.running():
            outcome = method._solve(self)
        return make_result(self.problem, outcome, self.budget.elapsed(), self.seed)


class Method(ABC):
    """A frozen set of options that knows how to do a job."""

    # Which of warm_start, callback and executor it honours; solve refuses the others.
    _accepts: ClassVar[frozenset[str]] = frozenset()

    @abstractmethod
    def _load(self, problem: Problem) -> None:
        """Compile or import what the problem needs, before the clock starts."""

    @abstractmethod
    def _solve(self, job: Job) -> Outcome: ...


def given_or_fresh(seed: int | None) -> int:
    return secrets.randbits(31) if seed is None else whole_number(seed, "seed", 0)
