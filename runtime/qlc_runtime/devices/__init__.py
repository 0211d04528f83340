"""Qiskit backends, their calibrations and their rules. Most modules here import Qiskit, so import them late."""
