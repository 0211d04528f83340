"""Imports OpenQASM files and Qiskit circuits, by translating them into `.ql` text. Qiskit does the parsing."""
