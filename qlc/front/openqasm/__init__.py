"""The front end for OpenQASM 2 and 3. It lowers a file to the terms of the language. Start at `circuit.py`."""
