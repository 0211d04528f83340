"""From controlled gates, oracles and declared gates to the gates of the table, with scratch qubits."""
