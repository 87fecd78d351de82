"""A priority queue of variables whose keys can change. Of equal keys, the newest comes first."""

from typing import NamedTuple

import numpy as np

from qite_qudit.model.checks import Floats, Ints
from qite_qudit.runtime.jit import inlined, kernel


class Heap(NamedTuple):
    items: Ints
    keys: Floats  # by place in the heap
    places: Ints  # by variable; −1 if it is not queued
    size: Ints  # (1,)


@kernel
def blank_heap(n: int) -> Heap:
    return Heap(
        np.empty(n, np.uint32), np.empty(n), np.full(n, -1, np.int32), np.zeros(1, np.int64)
    )


@inlined
def set_key(heap: Heap, item: int, key: float) -> None:
    place = np.int64(heap.places[item])
    if place < 0:
        place = heap.size[0]
        heap.size[0] += 1
    _settle(heap, item, key, place)


@inlined
def remove(heap: Heap, item: int) -> None:
    place, last = np.int64(heap.places[item]), heap.size[0] - 1
    heap.places[item], heap.size[0] = -1, last
    if place < last:
        _settle(heap, heap.items[last], heap.keys[last], place)


@inlined
def clear(heap: Heap) -> None:
    for place in range(heap.size[0]):
        heap.places[heap.items[place]] = -1
    heap.size[0] = 0


@inlined
def _settle(heap: Heap, item: int, key: float, place: int) -> None:
    keys, size = heap.keys, heap.size[0]
    while place > 0 and keys[np.uint64(place - 1 >> 1)] <= key:
        place = _fill(heap, place, place - 1 >> 1)
    while 2 * place + 1 < size:
        child = 2 * place + 1
        child += child + 1 < size and keys[np.uint64(child + 1)] > keys[np.uint64(child)]
        if keys[np.uint64(child)] <= key:
            break
        place = _fill(heap, place, child)
    heap.items[np.uint64(place)], keys[np.uint64(place)], heap.places[item] = item, key, place


@inlined
def _fill(heap: Heap, hole: int, source: int) -> int:
    item = heap.items[np.uint64(source)]
    heap.items[np.uint64(hole)], heap.keys[np.uint64(hole)] = item, heap.keys[np.uint64(source)]
    heap.places[item] = hole
    return source
