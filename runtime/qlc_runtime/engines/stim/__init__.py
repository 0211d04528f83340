"""The engine for Clifford circuits: Stim follows one reference shot, and a Pauli frame for each of the others."""
