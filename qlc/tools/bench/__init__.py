"""`qlc bench`: measures the circuits of a suite of programs, and compares them with a baseline."""
