"""From the bits of a circuit to the values that users see."""
