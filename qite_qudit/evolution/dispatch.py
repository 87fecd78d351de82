"""Running restarts here, on threads or on an executor, to one result."""

import queue
import time
from collections.abc import Callable
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from functools import partial

from qite_qudit.evolution.restart import Found, Restart, load_kernels
from qite_qudit.evolution.rounds import best_of
from qite_qudit.runtime.budget import POLL_SECONDS, Budget

_GRACE_SECONDS = 2.0


def run_restarts(
    restarts: list[Restart],
    budget: Budget,
    executor: Executor | None,
    tell: Callable[[Found], None],
) -> Found:
    """``tell`` is called on this thread, with each answer that beats all before it."""
    collector = _Collector(budget, len(restarts), tell)
    if executor is not None:
        _run_remotely(restarts, budget, executor, collector)
    elif min(budget.threads, len(restarts)) > 1:
        _run_on_threads(restarts, budget, collector)
    else:
        for index, restart in enumerate(restarts):
            if not collector.finished or not (budget.over() or collector.is_needless(index)):
                found = restart.run(budget, partial(collector.poll, index), collector.offer)
                collector.finish(index, found)
    return collector.result()


class _Collector:
    def __init__(self, budget: Budget, count: int, tell: Callable[[Found], None]) -> None:
        self.finished: dict[int, Found] = {}
        self._budget, self._count, self._tell = budget, count, tell
        self._best: Found | None = None
        self._first_proof = count
        self._shares = [0.0] * count

    def offer(self, found: Found) -> None:
        if self._best is None or found.best.merit < self._best.best.merit:
            self._best = found
            self._tell(found)

    def finish(self, index: int, found: Found) -> None:
        self.finished[index], self._shares[index] = found, 1.0
        if found.is_proven:
            self._first_proof = min(self._first_proof, index)
        self.offer(found)

    def is_needless(self, index: int) -> bool:
        """A proof ends only the later restarts, so that the winner does not hang on timing."""
        is_timed = self._budget.time_limit is not None
        return self._first_proof < (self._count if is_timed else index)

    def poll(self, index: int, share: float) -> bool:
        self._shares[index] = share
        self.show_progress()
        return self.is_needless(index)

    def show_progress(self) -> None:
        self._budget.report(sum(self._shares) / self._count)

    def result(self) -> Found:
        indices = sorted(self.finished)
        if self._first_proof < self._count:
            indices = [index for index in indices if index <= self._first_proof]
        found = [self.finished[index] for index in indices]
        winner = min(found, key=lambda one: (not one.is_proven, one.best.merit))
        return winner._replace(unpolished=best_of(*(one.unpolished for one in found)))


def _run_on_threads(restarts: list[Restart], budget: Budget, collector: _Collector) -> None:
    events: queue.SimpleQueue[Found | Future[Found | None]] = queue.SimpleQueue()

    def run(index: int) -> Found | None:
        if index and (budget.over() or collector.is_needless(index)):
            return None
        return restarts[index].run(budget, partial(collector.poll, index), events.put)

    with ThreadPoolExecutor(budget.threads) as threads:
        try:
            pending = {threads.submit(run, index): index for index in range(len(restarts))}
            _collect(pending, events, collector, lambda: False)
        except BaseException:  # from the callback, say: the threads must not run on
            budget.stop("stopped")
            raise


def _run_remotely(
    restarts: list[Restart], budget: Budget, executor: Executor, collector: _Collector
) -> None:
    deadline = time.time() + budget.remaining()
    pending = {
        executor.submit(_run_alone, restart, budget.remaining(), deadline): index
        for index, restart in enumerate(restarts)
    }

    def gives_up() -> bool:
        if budget.is_cancelled():
            return True
        is_late = budget.remaining() < -_GRACE_SECONDS and bool(collector.finished)
        return is_late or all(map(collector.is_needless, pending.values()))

    try:
        _collect(pending, queue.SimpleQueue(), collector, gives_up)
    finally:
        for future in pending:
            future.cancel()
    if not collector.finished:
        collector.finish(0, restarts[0].run(budget, lambda _: False, collector.offer))


def _collect(
    pending: dict[Future[Found | None], int],
    events: "queue.SimpleQueue[Found | Future[Found | None]]",
    collector: _Collector,
    gives_up: Callable[[], bool],
) -> None:
    for future in pending:
        future.add_done_callback(events.put)
    while pending and not gives_up():
        collector.show_progress()
        try:
            event = events.get(timeout=POLL_SECONDS)
        except queue.Empty:
            continue
        if isinstance(event, Found):
            collector.offer(event)
            continue
        index, found = pending.pop(event), event.result()
        if found is not None:
            collector.finish(index, found)


def _run_alone(restart: Restart, seconds: float, deadline: float) -> Found | None:
    """On a worker. The deadline covers a wait in the queue; the seconds, a clock that is slow."""
    load_kernels()
    seconds = min(seconds, max(deadline - time.time(), 1e-9))
    budget = Budget(None if seconds == float("inf") else seconds, threads=1)
    return restart.run(budget, lambda _: False, lambda _: None)
