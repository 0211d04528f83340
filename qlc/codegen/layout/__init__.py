"""Takes a fitted circuit to a device's own qubits, gates and clock. The cost model makes every choice."""
