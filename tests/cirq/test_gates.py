import cirq
import numpy as np
import pytest
import sympy
from scipy.linalg import expm

import qite_qudit as qq
from qite_qudit.cirq import (
    JSON_RESOLVERS,
    GeneratorRotation,
    GivensRotation,
    PlaneRotation,
    PoolRotation,
    PrepareState,
)
from tests.oracles import paper_generators

GENERATOR = 1j * np.array([[0, 1, -2, 0], [-1, 0, 3, 1], [2, -3, 0, 4], [0, -1, -4, 0]])
PREPARATIONS = [PrepareState(v) for v in ([0.6, 0, -0.8], [1, 0], [-1, 0, 0], [-1, 1e-12, 0])]


def rotations(angle):
    return [
        PoolRotation(2, 1, angle),
        PoolRotation(7, 3, angle),
        PoolRotation(3, 0, angle, couplings=[0, 2, -1]),
        GivensRotation(4, 3, 1, angle),
        GeneratorRotation(GENERATOR, angle),
        PlaneRotation([0.6, 0.8, 0], [0, 0, 1], angle),
    ]


@pytest.mark.parametrize(
    "gate", [*rotations(0.3), *rotations(2 * sympy.Symbol("t")), *PREPARATIONS], ids=str
)
def test_cirqs_own_checks_and_json(gate):
    cirq.testing.assert_implements_consistent_protocols(
        gate, ignore_decompose_to_default_gateset=True, local_vals={"qite_qudit": qq}
    )
    copy = cirq.read_json(json_text=cirq.to_json(gate), resolvers=JSON_RESOLVERS)
    assert (copy, hash(copy)) == (gate, hash(gate))


@pytest.mark.parametrize("d", range(2, 8))
def test_pool_rotation_is_the_papers_exponential(d):
    for level, generator in enumerate(paper_generators(d)):
        found = cirq.unitary(PoolRotation(d, level, 0.7))
        np.testing.assert_allclose(found, expm(-0.7j * generator), atol=1e-14)


def test_generator_rotation_is_the_exponential():
    found = cirq.unitary(GeneratorRotation(GENERATOR, 0.7))
    np.testing.assert_allclose(found, expm(-0.7j * GENERATOR), atol=1e-13)


@pytest.mark.parametrize("gate", PREPARATIONS, ids=repr)
def test_prepare_state(gate):
    np.testing.assert_allclose(cirq.unitary(gate)[:, 0], gate.amplitudes, atol=1e-15)
    np.testing.assert_allclose(
        cirq.unitary(gate**-1) @ cirq.unitary(gate), np.eye(gate.d), atol=1e-15
    )


def test_equality_follows_the_angle_through_powers_and_symbols():
    gate = PoolRotation(3, 1, 0.5)
    hash(gate)
    tester = cirq.testing.EqualsTester()
    tester.add_equality_group(gate, cirq.resolve_parameters(gate ** sympy.Symbol("t"), {"t": 1}))
    tester.add_equality_group(gate**2, PoolRotation(3, 1, 1))
    for other in (PoolRotation(3, 2, 0.5), PoolRotation(4, 1, 0.5), GivensRotation(3, 1, 0, 0.5)):
        tester.add_equality_group(other)


def test_diagram():
    qutrit = cirq.LineQid(0, 3)
    circuit = cirq.Circuit(PrepareState([0, 1, 0])(qutrit), PoolRotation(3, 2, 0.12345)(qutrit))
    cirq.testing.assert_has_diagram(circuit, "0 (d=3): ───Prepare───G2(0.123)───")


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda: PoolRotation(3, 3, 0.1), "level must be at most 2"),
        (lambda: PoolRotation(3, 0, float("nan")), "finite"),
        (lambda: GivensRotation(3, 1, 1, 0.1), "different"),
        (lambda: GeneratorRotation([[0, 1], [1, 0]], 0.1), "imaginary"),
        (lambda: PlaneRotation([1, 0], [0.6, 0.8], 0.1), "orthogonal"),
        (lambda: PrepareState([1, 1]), "not normalised"),
    ],
)
def test_bad_arguments(build, cause):
    with pytest.raises(ValueError, match=cause):
        build()
