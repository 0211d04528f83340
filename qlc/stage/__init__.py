"""The stager: an online partial evaluator from host programs to flat dynamic circuits.

It computes what is known at compile time, and the circuit is the residual program (Jones, Gomard and Sestoft, "Partial
evaluation and automatic program generation"). Measured bits are handled by symbolic execution with state merging (King,
"Symbolic execution and program testing"). Start at `stage`, then read `symbolic`, `regions`, `join` and `loops`.
"""
