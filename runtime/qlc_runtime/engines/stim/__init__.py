"""The `stim` engine: Pauli frame simulation of Clifford circuits, against a reference shot on a stabilizer tableau.

See Gidney, "Stim: a fast stabilizer circuit simulator".
"""
