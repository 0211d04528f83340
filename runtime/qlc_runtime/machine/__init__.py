"""Host programs, and the machine that runs them."""
