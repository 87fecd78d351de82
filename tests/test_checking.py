import dataclasses

import pytest

import qite_qudit as qq
from qite_qudit import checking


@pytest.fixture(scope="module")
def run():
    return qq.evolve(qq.paper_instance(12, 5, seed=0), qq.AdaptiveQITE(steps=8, jitter=0.1), seed=0)


def failed(report):
    return {row.simulator.split(" ")[0] for row in report.rows if not row.ok}


@pytest.mark.parametrize("encoding", ["binary", "one-hot"])
def test_a_sound_run_passes_everywhere(run, encoding):
    report = qq.cross_check(run, encoding=encoding)
    assert report.ok
    assert len(report.deviations) == 4
    assert "passed" in str(report)


def test_one_wrong_angle_fails(run):
    angles = run.angles.copy()
    angles[3, 7] += 1e-6
    report = qq.cross_check(dataclasses.replace(run, angles=angles))
    assert failed(report) == {"ProductStateSimulator", "cirq.Simulator", "Statevector"}
    assert "FAILED" in str(report)


def test_a_wrong_bit_order_fails(run, monkeypatch):
    monkeypatch.setattr(
        checking, "to_qiskit", lambda *args: qq.qiskit.to_qiskit(*args).reverse_bits()
    )
    assert failed(qq.cross_check(run)) == {"Statevector", "Aer"}


def test_a_wrong_energy_fails(run):
    assert not qq.cross_check(dataclasses.replace(run, energy=run.energy + 1e-3)).ok


def test_the_table_says_what_was_left_out(run, monkeypatch):
    monkeypatch.setattr(checking, "find_spec", lambda name: None)
    monkeypatch.setattr(checking, "_QISKIT_GATES", 20)
    monkeypatch.setattr(checking, "_GATES_PER_PIECE", 30)
    report = qq.cross_check(run)
    assert report.ok
    assert "2 of 12 qudits" in str(report)
    assert "qite-qudit[aer]" in str(report)
