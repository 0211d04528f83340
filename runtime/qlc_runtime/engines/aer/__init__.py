"""The engine that samples a circuit on Qiskit's Aer."""
