"""From flat circuits to those that OpenQASM and Qiskit can say."""
