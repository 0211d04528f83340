"""Turns the circuits of other tools into text: Qiskit's into OpenQASM, and Stim's into `.ql`."""
