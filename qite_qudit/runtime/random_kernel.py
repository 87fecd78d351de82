"""Random numbers for kernels, from a state that the caller owns, so threads share nothing."""

from typing import Any

import numpy as np

from qite_qudit.model.checks import Ints
from qite_qudit.runtime.jit import inlined, inner


def kernel_seed(rng: np.random.Generator) -> Ints:
    return rng.integers(2**63, size=1, dtype=np.uint64)


@inlined
def advanced(state: Any) -> Any:
    """Knuth's linear congruential generator. Only its high bits are any good."""
    return state * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)


@inlined
def below(random: Ints, bound: int) -> int:
    random[0] = advanced(random[0])
    return np.int64((random[0] >> np.uint64(32)) * np.uint64(bound) >> np.uint64(32))


@inner
def shuffle(random: Ints, values: Ints) -> None:
    for i in range(len(values) - 1, 0, -1):
        j = below(random, i + 1)
        values[i], values[j] = values[j], values[i]
