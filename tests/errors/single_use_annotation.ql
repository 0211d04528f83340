let twice (f : qbit -o qbit) q = f (f q)
