"""From a list of (source, target, weight) records to the edges of an undirected graph."""

import logging
from collections.abc import Hashable, Sequence

import numpy as np
from scipy import sparse

from qite_qudit.model.checks import Floats, Ints, one_of

DUPLICATE_RULES = ("auto", "sum", "mean", "max", "min", "first", "error")

_log = logging.getLogger(__name__)


def merge_records(
    nodes: Sequence[Hashable],
    sources: Ints,
    targets: Ints,
    weights: Floats,
    duplicates: str = "auto",
) -> sparse.csr_array:
    """The symmetric adjacency matrix of some records. An edge of weight 0 stays an edge.

    Loops are dropped. Under ``"auto"``, if every record has a mirror of the same weight, each
    such pair counts once; otherwise the records on one pair of nodes add up.
    """
    one_of(duplicates, "duplicates", DUPLICATE_RULES)
    loops = sources == targets
    if loops.any():
        _log.warning("dropped %d self-loop(s)", loops.sum())
        sources, targets, weights = sources[~loops], targets[~loops], weights[~loops]
    adjacency = _symmetric(len(nodes), sources, targets, weights)
    if adjacency.nnz == 2 * len(sources):
        return adjacency
    del adjacency

    pairs = np.minimum(sources, targets).astype(np.int64) * len(nodes)
    pairs += np.maximum(sources, targets)
    forward = sources < targets
    if duplicates == "auto" and _is_mirrored(pairs, weights, forward):
        _log.warning("every edge is listed in both directions and counts once")
        pairs, weights = pairs[forward], weights[forward]
    order = np.argsort(pairs, kind="stable")
    pairs, weights = pairs[order], weights[order]
    starts = np.flatnonzero(np.diff(pairs, prepend=-1))
    counts = np.diff(starts, append=len(pairs))
    low, high = np.divmod(pairs[starts], len(nodes))
    if duplicates == "error":
        edge = int(np.argmax(counts > 1))
        raise ValueError(
            f"the edge between {nodes[low[edge]]!r} and {nodes[high[edge]]!r} is listed "
            f"{counts[edge]} times"
        )
    rule = "sum" if duplicates == "auto" else duplicates
    if len(starts) < len(pairs):
        _log.warning(
            "merged %d repeated or mirrored record(s) by the rule %r; --duplicates chooses another",
            len(pairs) - len(starts),
            rule,
        )
    return _symmetric(len(nodes), low, high, _combine(weights, starts, counts, rule))


def _combine(weights: Floats, starts: Ints, counts: Ints, rule: str) -> Floats:
    if rule == "first":
        return weights[starts]
    if rule in ("max", "min"):
        return (np.maximum if rule == "max" else np.minimum).reduceat(weights, starts)
    sums = np.add.reduceat(weights, starts)
    return sums / counts if rule == "mean" else sums


def _is_mirrored(pairs: Ints, weights: Floats, forward: np.ndarray) -> bool:
    if 2 * forward.sum() != len(pairs):
        return False
    halves = []
    for side in (forward, ~forward):
        order = np.lexsort((weights[side], pairs[side]))
        halves.append((pairs[side][order], weights[side][order]))
    return all(np.array_equal(ours, theirs) for ours, theirs in zip(*halves, strict=True))


def _symmetric(n: int, sources: Ints, targets: Ints, weights: Floats) -> sparse.csr_array:
    rows = np.concatenate([targets, sources], dtype=np.int32, casting="same_kind")
    columns = np.concatenate([sources, targets], dtype=np.int32, casting="same_kind")
    return sparse.csr_array((np.tile(weights, 2), (rows, columns)), shape=(n, n))
