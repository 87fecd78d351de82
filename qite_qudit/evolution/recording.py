"""What a QITE method hands to ``evolve``."""

from abc import abstractmethod
from typing import NamedTuple

from qite_qudit.evolution.observe_kernel import Observations, blank_observations, observe
from qite_qudit.model.arrays import to_arrays
from qite_qudit.model.checks import Floats, Ints
from qite_qudit.model.problem import Problem
from qite_qudit.model.result import Outcome
from qite_qudit.runtime.method import Job, Method

RECORDING_ADVICE = "give fewer steps, or use solve, which records nothing"


class Recording(NamedTuple):
    outcome: Outcome
    initial_state: Floats
    state: Floats
    seen: Observations
    generators: Ints | None = None
    angles: Floats | None = None
    states: Floats | None = None


class Evolution(Method):
    """A method whose run can be recorded gate by gate."""

    @abstractmethod
    def _record(self, job: Job, initial_state: Floats | None) -> Recording: ...


def observe_states(problem: Problem, states: Floats) -> Observations:
    arrays, polynomial = to_arrays(problem), problem._polynomial.copy()
    seen = blank_observations(len(states), problem.d)
    for row, state in enumerate(states):
        observe(arrays, polynomial, state**2, seen, row)
    return seen
