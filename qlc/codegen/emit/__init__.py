"""The emitters, which write circuits as OpenQASM 3, QIR, QPY and listings."""
