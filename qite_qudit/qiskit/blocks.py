"""Simulating a qubit circuit whose qubits fall into small independent blocks."""

from collections.abc import Callable, Iterator
from functools import cache
from typing import NamedTuple, TypeAlias

import numpy as np
from qiskit.circuit import Clbit, Gate, Instruction, QuantumCircuit
from qiskit.quantum_info import Operator
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from qite_qudit.model.checks import Floats, Ints
from qite_qudit.product_state import ProductState

MAX_BLOCK = 20
_IDLE = ("barrier", "delay", "id")
_MAX_MATRIX = 3  # past this many qubits, applying a gate's parts is cheaper than its matrix

# In an instruction's place there can be its matrix, or for a preparation on qubits that are still
# |0…0⟩, a function that gives its first column.
_Operation: TypeAlias = Instruction | np.ndarray | Callable[[], Floats]
_Applied = tuple[_Operation, tuple[int, ...]]


class BlockState(NamedTuple):
    state: ProductState
    block: Ints  # of each qubit
    place: Ints  # of each qubit within its block
    measured: dict[Clbit, int]  # the qubit that each bit was read from


def simulate(circuit: QuantumCircuit) -> BlockState:
    """The state before the terminal measurements, up to a global phase."""
    gates, measured = _gates_and_measurements(circuit)
    links = np.array([(qubits[0], q) for _, qubits in gates for q in qubits[1:]]).reshape(-1, 2)
    graph = sparse.coo_array((np.ones(len(links)), links.T.astype(int)), (circuit.num_qubits,) * 2)
    _, block = connected_components(graph, directed=False)
    widths = np.bincount(block)
    if widths.max(initial=0) > MAX_BLOCK:
        raise ValueError(
            f"gates join {widths.max()} qubits, from qubit {(block == widths.argmax()).argmax()}, "
            f"into one block; at most {MAX_BLOCK} can be simulated together"
        )
    place = np.empty_like(block)
    place[np.argsort(block, kind="stable")] = np.arange(len(block)) - np.repeat(
        np.cumsum(widths) - widths, widths
    )
    state = ProductState((1 << widths).tolist())
    places = place.tolist()
    for gate, qubits in gates:
        vector = state.vector(block[qubits[0]])
        for matrix, targets in _matrices(gate, tuple(places[qubit] for qubit in qubits)):
            apply_matrix(vector, matrix, targets)
    return BlockState(state, block, place, measured)


def apply_matrix(vector: np.ndarray, matrix: np.ndarray, qubits: tuple[int, ...]) -> None:
    if len(vector) > 1024:  # too many tables of this size would fill the memory
        order = _gather_order.__wrapped__(len(vector), qubits)
    else:
        order = _gather_order(len(vector), qubits)
    vector[order] = matrix @ vector[order[: matrix.shape[1]]]


@cache
def _gather_order(size: int, qubits: tuple[int, ...]) -> Ints:
    """Indices of a state vector, with a row for each value of some qubits."""
    width = size.bit_length() - 1
    axes = [width - 1 - qubit for qubit in reversed(qubits)]
    indices = np.moveaxis(np.arange(size).reshape((2,) * width), axes, range(len(axes)))
    return indices.reshape(1 << len(qubits), -1)


def _gates_and_measurements(circuit: QuantumCircuit) -> tuple[list[_Applied], dict[Clbit, int]]:
    index = {qubit: i for i, qubit in enumerate(circuit.qubits)}
    gates: list[_Applied] = []
    measured, finished = {}, set()
    touched: set[int] = set()
    for instruction in circuit.data:
        qubits = tuple(index[qubit] for qubit in instruction.qubits)
        if instruction.name == "measure":
            measured[instruction.clbits[0]] = qubits[0]
            finished.add(qubits[0])
        elif instruction.name not in _IDLE and qubits:
            if finished.intersection(qubits):
                raise ValueError(
                    f"{instruction.name} follows a measurement, which must be terminal"
                )
            if instruction.is_standard_gate():  # this way no Python object is made for it
                gates.append((instruction.matrix, qubits))
            elif getattr(instruction.operation, "prepares", None) and touched.isdisjoint(qubits):
                gates.append((instruction.operation.prepares, qubits))
            else:
                gates += _narrow_parts(instruction.operation, qubits)
            touched.update(qubits)
    return gates, measured


def _narrow_parts(operation: Instruction, qubits: tuple[int, ...]) -> Iterator[_Applied]:
    """A wide wrapper, such as a whole layer, need not join its qubits."""
    if len(qubits) <= _MAX_MATRIX or getattr(operation, "definition", None) is None:
        yield operation, qubits
    else:
        for part, targets in _parts(operation, qubits):
            yield from _narrow_parts(part, targets)


def _parts(operation: Instruction, qubits: tuple[int, ...]) -> Iterator[_Applied]:
    definition = operation.definition
    outer = dict(zip(definition.qubits, qubits, strict=True))
    for instruction in definition.data:
        if instruction.name not in _IDLE and instruction.qubits:
            yield instruction.operation, tuple(outer[qubit] for qubit in instruction.qubits)


def _matrices(
    operation: _Operation, qubits: tuple[int, ...]
) -> Iterator[tuple[np.ndarray, tuple[int, ...]]]:
    if isinstance(operation, np.ndarray):
        yield operation, qubits
    elif callable(operation):
        yield operation()[:, None], qubits
    elif isinstance(operation, Gate) and hasattr(operation, "__array__"):
        yield operation.to_matrix(), qubits
    elif not isinstance(operation, Instruction):  # such as a Clifford or an annotated gate
        yield Operator(operation).data, qubits
    elif operation.definition is None or operation.num_clbits:
        raise ValueError(f"{operation.name} is neither a gate nor a terminal measurement")
    else:
        for part, targets in _parts(operation, qubits):
            yield from _matrices(part, targets)
