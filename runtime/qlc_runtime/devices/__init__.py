"""What runs circuits. Most of it imports Qiskit, so import it late."""
