"""QITE on qubits: circuits, the cost operator, decoding, and primitives for wide circuits."""

from qite_qudit.qiskit.conversion import to_qiskit
from qite_qudit.qiskit.decoding import Decoded, decode
from qite_qudit.qiskit.operators import cost_operator
from qite_qudit.qiskit.primitives import ProductStateEstimator, ProductStateSampler

__all__ = [
    "Decoded",
    "ProductStateEstimator",
    "ProductStateSampler",
    "cost_operator",
    "decode",
    "to_qiskit",
]
