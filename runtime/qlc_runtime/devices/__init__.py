"""What runs circuits. Everything here imports Qiskit, so import it late."""
