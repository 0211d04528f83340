"""The cost model of a device: how long a circuit takes on it, and how likely it is to succeed."""
