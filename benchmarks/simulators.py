"""Our simulator against Cirq's, our sampler against Aer's, and the cross-check's time."""

import cirq
import numpy as np
from qiskit import transpile
from qiskit_aer import AerSimulator

import qite_qudit as qq
from benchmarks.common import fastest, parser, print_header, print_row, timed


def row(task, ours, peer):
    ours, peer = fastest(ours), fastest(peer, 3)
    print_row(task, f"{1000 * ours:.1f} ms", f"{1000 * peer:.0f} ms", f"{peer / ours:.0f}")


def main():
    parser(__doc__).parse_args()
    problem = qq.paper_instance(150, 7, seed=0)
    short, long = (qq.evolve(problem, qq.AdaptiveQITE(steps), seed=0) for steps in (150, 5000))
    print_header("task", "ours", "peer", "times faster")

    qudits = qq.cirq.build_circuit(short)
    row(
        "simulate 150 qudits for 150 steps; `cirq.Simulator`",
        lambda: qq.cirq.ProductStateSimulator().simulate(qudits),
        lambda: cirq.Simulator(dtype=np.complex128).simulate(qudits),
    )
    qubits = qq.qiskit.to_qiskit(qq.cirq.build_circuit(long, fuse=True, measure=True))
    lowered = transpile(qubits, basis_gates=["ry", "u", "cx"], optimization_level=0)
    aer = AerSimulator(method="matrix_product_state")
    for form, circuit in (("as converted", qubits), ("transpiled", lowered)):
        row(
            f"1,000 shots of 450 fused qubits, {form}; Aer's matrix product state",
            lambda circuit=circuit: (
                qq.qiskit.ProductStateSampler().run([circuit], shots=1000).result()
            ),
            lambda: aer.run(lowered, shots=1000).result(),
        )
    report, seconds = timed(qq.cross_check, long)
    print(f"\n{report}\nThe cross-check of 5,000 steps took {seconds:.0f} s.")


if __name__ == "__main__":
    main()
