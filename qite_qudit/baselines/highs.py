"""HiGHS, through SciPy's ``milp``.

It runs in a child process. ``milp`` cannot be interrupted, can overrun its time limit on a large
model, and prints to the C library's stdout even when told to be silent.
"""

import atexit
import contextlib
import os
import pickle
import subprocess
import sys
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from qite_qudit.baselines.exact import SEEDS, ExactMethod, Solution
from qite_qudit.baselines.formulation import Program
from qite_qudit.model.problem import Problem
from qite_qudit.model.result import Status
from qite_qudit.runtime.budget import POLL_SECONDS, Budget
from qite_qudit.runtime.method import Job, SolverError

_STATUSES: dict[int, Status] = {0: "optimal", 1: "time_limit", 2: "infeasible"}
_GRACE_SECONDS = 2.0
_GRACE_SHARE = 0.25


@dataclass(frozen=True)
class Highs(ExactMethod):
    """The open exact solver that comes with SciPy, on a linear formulation.

    Ctrl-C ends it at once, but SciPy gives no way to keep the answer so far; a time limit does.

    Args:
        constraints: ``"hard"`` keeps the size bounds. ``"penalty"`` optimises the objective with
            the problem's penalty in their place, and ``bound`` and ``gap`` include that penalty.
        verbose: Whether HiGHS's log goes to stderr.

    >>> result = qq.solve(qq.max_d_cut(np.ones((4, 4)) - np.eye(4), d=3), qq.Highs())
    >>> result.objective, result.bound, result.status
    (5.0, 5.0, 'optimal')
    """

    def _load(self, problem: Problem) -> None:
        _Worker.take().release()

    def _optimize(self, program: Program, job: Job) -> Solution:
        # A worker that was kept would write its log to the stderr of an earlier time.
        worker, budget = _Worker() if self.verbose else _Worker.take(), job.budget
        arguments = {
            "c": program.costs,
            "integrality": np.arange(len(program.costs)) < program.binaries,
            "bounds": (0, program.upper),
            "constraints": (program.rows, program.least, program.most),
            "options": {
                "disp": self.verbose,
                "mip_rel_gap": 0.0,
                "mip_feasibility_tolerance": program.integrality,
                "time_limit": max(1e-6, budget.remaining()),
                "threads": budget.threads,
                "random_seed": job.seed % SEEDS,
            },
        }
        reply = worker.ask(arguments, budget)
        if reply is None:
            return Solution(budget.reason or "time_limit")
        if reply["status"] not in _STATUSES:
            raise SolverError(f"HiGHS failed: {reply['message']}")
        return Solution(_STATUSES[reply["status"]], reply["x"], reply["mip_dual_bound"])


class _Worker:
    """A child process, kept for the next solve since it takes half a second to start."""

    def __init__(self) -> None:
        self._process: Any = subprocess.Popen(
            [sys.executable, "-P", Path(__file__).with_name("highs_worker.py")],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            start_new_session=True,  # Ctrl-C is for the parent to handle
        )
        atexit.register(self._end)
        self._exchange(None)

    @classmethod
    def take(cls) -> "_Worker":
        with contextlib.suppress(IndexError):
            while True:
                if (worker := _idle[os.getpid()].pop())._process.poll() is None:
                    return worker
        return cls()

    def release(self) -> None:
        _idle[os.getpid()].append(self)

    def ask(self, arguments: dict[str, Any], budget: Budget) -> dict[str, Any] | None:
        """The reply, or ``None`` if the run was interrupted or went well over its time."""
        grace = max(_GRACE_SECONDS, _GRACE_SHARE * (budget.time_limit or 0))
        with ThreadPoolExecutor(1) as thread:
            reply = thread.submit(self._exchange, arguments)
            try:
                while not wait([reply], POLL_SECONDS).done:
                    budget.report()
                    if budget.is_cancelled() or budget.remaining() < -grace:
                        return None
            finally:
                if not reply.done():
                    self._process.kill()
        result = reply.result()
        if arguments["options"]["disp"]:
            self._end()
        else:
            self.release()
        return result

    def _exchange(self, arguments: dict[str, Any] | None) -> Any:
        try:
            if arguments is not None:
                pickle.dump(arguments, self._process.stdin)
                self._process.stdin.flush()
            return pickle.load(self._process.stdout)
        except (EOFError, OSError, pickle.UnpicklingError):
            self._end()
            raise SolverError("HiGHS's process ended early, perhaps for lack of memory") from None

    def _end(self) -> None:
        atexit.unregister(self._end)
        with contextlib.suppress(OSError), self._process:
            self._process.kill()


# By process, as a forked child must not share its parent's pipes.
_idle: defaultdict[int, list[_Worker]] = defaultdict(list)
