"""The implementation of the public Python API: requests, programs, runs and results."""
