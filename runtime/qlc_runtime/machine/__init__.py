"""Host programs, and the abstract machine that runs them for both the stager and the host."""
