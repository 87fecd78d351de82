"""The settings of annealed QITE. They are scale-free: each qudit's field is of order 1."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qite_qudit.evolution.annealed_kernel import Settings
from qite_qudit.model.checks import Floats
from qite_qudit.model.problem import Problem
from qite_qudit.runtime.lanes import SINGLES

# dt, momentum, driver (first, last), noise (first, last), sharpness, stiffness, learning, trust
_CLUSTERING = (
    Settings(3.7, 0.80, 0.95, 0.08, 0.002, 0.002, 0.3, 3.3, 0.45),
    Settings(3.9, 0.88, 0.80, 0.02, 0.0, 0.0, 0.15, 0.15, 1.0),
    Settings(3.0, 0.88, 0.85, 0.05, 0.01, 0.0, 0.1, 1.0, 0.5),
    Settings(1.5, 0.92, 0.90, 0.0, 0.01, 0.0, 0.0, 1.5, 0.2),
)
_SMOOTHING = (Settings(2.5, 0.6, 0.6, 0.1, 0.1, 0.02, 0.2, 1.0, 0.3, 0.9),)
_FRUSTRATED = (
    Settings(3.0, 0.8, 1.0, 0.25, 0.2, 0.06, 0.3, 1.0, 0.3),
    Settings(3.0, 0.8, 0.95, 0.25, 0.18, 0.06, 0.6, 0.3, 0.3),
    Settings(3.0, 0.85, 1.1, 0.15, 0.15, 0.03, 0.0, 3.0, 0.3),
    Settings(3.0, 0.8, 0.75, 0.2, 0.17, 0.05, 1.0, 1.0, 0.3),
)
_REHEATING = tuple(
    Settings(3.0, 0.8, driver, 0.25, noise, 0.05, 0.4, 1.0, 0.3, 1.0)
    for driver, noise in ((0.5, 0.12), (0.6, 0.14), (0.7, 0.16), (0.8, 0.17))
)
_ATTRACTIVE_SHARE = 0.9
_KICKS = 30
_MOST_KICKED = 100  # variables; among more, single moves and swaps find a way


@dataclass(frozen=True)
class Tuning:
    """Replicas take the settings in turn, so that no one of them has to suit every problem."""

    attractive: bool  # neighbours want to share a level, as in a min-cut; otherwise frustrated
    cold: tuple[Settings, ...]  # from random states
    warm: tuple[Settings, ...]  # from an answer
    cold_sweeps: int
    warm_sweeps: int
    lengthens: bool  # whether spare time goes into longer evolutions, or only into more of them
    lanes: int = SINGLES
    polishes: bool = True
    kicks: int = 0  # of the polish, after each evolution from random states

    @cached_property
    def cold_rows(self) -> Floats:
        return _rows(self.cold)

    @cached_property
    def warm_rows(self) -> Floats:
        return _rows(self.warm)


def default_tuning(problem: Problem) -> Tuning:
    is_packing = problem.penalty is not None and np.ptp(problem.vertex_weights) > 0
    kicks = _KICKS if is_packing and problem.n <= _MOST_KICKED else 0
    if _is_attractive(problem):
        return Tuning(True, _CLUSTERING, _SMOOTHING, 120, 30, lengthens=False, kicks=kicks)
    return Tuning(False, _FRUSTRATED, _REHEATING, 1000, 200, lengthens=True, kicks=kicks)


def _is_attractive(problem: Problem) -> bool:
    """Whether nearly all of the coupling is at its cheapest between equal levels."""
    costs = problem._sign * problem.interaction
    weights, diagonal = problem.couplings.data, np.diag(costs)[:, None]
    pulling = weights[weights > 0].sum() if (costs >= diagonal).all() else 0.0
    pulling -= weights[weights < 0].sum() if (costs <= diagonal).all() else 0.0
    return bool(pulling > _ATTRACTIVE_SHARE * np.abs(weights).sum())


def _rows(settings: tuple[Settings, ...]) -> Floats:
    return np.resize(np.array(settings, dtype=np.float32), (SINGLES, len(settings[0]))).T.copy()
