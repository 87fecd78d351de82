"""Qudits in qubits, with exact circuits for their gates."""

from qite_qudit.model.checks import one_of
from qite_qudit.qiskit.encodings.binary import Binary
from qite_qudit.qiskit.encodings.one_hot import OneHot

ENCODINGS: dict[str, type[Binary | OneHot]] = {"binary": Binary, "one-hot": OneHot}


def encoding_type(name: str) -> type[Binary | OneHot]:
    one_of(name, "encoding", ENCODINGS)
    return ENCODINGS[name]
