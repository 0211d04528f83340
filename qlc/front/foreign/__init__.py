"""Other people's circuits, as programs of the language. Qiskit parses them."""
