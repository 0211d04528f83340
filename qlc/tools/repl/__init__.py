"""`qlc repl`: a read-eval-print loop (REPL) whose qubits stay live from one entry to the next."""
