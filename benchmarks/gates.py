"""CX gates in one pool rotation and in one fused state, against Qiskit's generic synthesis."""

import cirq
import numpy as np
from qiskit import QuantumCircuit, transpile
from qiskit.quantum_info import Operator, Statevector

import qite_qudit as qq
from benchmarks.common import parser, print_header, print_row


def count(circuit, level=0):
    lowered = transpile(circuit, basis_gates=["u", "cx"], optimization_level=level)
    return lowered.count_ops().get("cx", 0)


def counts(d, encoding):
    """Ours and Qiskit's, for the dearest pool rotation and for a state with no zero in it."""
    amplitudes = np.random.default_rng(d).uniform(0.1, 1, d)
    state, *rotations = (
        qq.qiskit.to_qiskit(cirq.Circuit(gate.on(cirq.LineQid(0, d))), encoding)
        for gate in (
            qq.cirq.PrepareState(amplitudes / np.linalg.norm(amplitudes)),
            *(qq.cirq.PoolRotation(d, level, 0.3) for level in range(d)),
        )
    )
    rotation = max(rotations, key=count)
    unitary, preparation = QuantumCircuit(state.num_qubits), QuantumCircuit(state.num_qubits)
    codes = np.arange(d) if encoding == "binary" else 1 << np.arange(d)
    matrix = np.eye(2**state.num_qubits, dtype=complex)
    matrix[np.ix_(codes, codes)] = cirq.unitary(qq.cirq.PoolRotation(d, 0, 0.3))
    unitary.unitary(Operator(matrix), unitary.qubits)
    preparation.prepare_state(Statevector(state).data, normalize=True)
    return f"{count(rotation)} ({count(unitary):,})", f"{count(state)} ({count(preparation)})"


def main():
    parser(__doc__).parse_args()
    print_header("d", "binary gate", "binary state", "one-hot gate", "one-hot state")
    for d in range(2, 9):
        print_row(d, *counts(d, "binary"), *counts(d, "one-hot"))


if __name__ == "__main__":
    main()
