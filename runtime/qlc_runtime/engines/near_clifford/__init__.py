"""Simulates circuits that are nearly all Clifford gates, exactly, for many shots or paths at once.

The state of one is C P (v x |0...0>). The *Clifford frame* C is shared, and takes *virtual* qubits to the real ones. P
is a Pauli string of its own, and v has the amplitudes of the few virtual qubits that are *active*. The others are
*dormant*. A gate that is no Clifford gate may activate some, and a measurement may release one. This follows Clifft
(arXiv 2604.27058) and SymFT (arXiv 2607.28600), and adds branches and loops.
"""
