"""What stands behind the public names: requests, programs, runs and their results."""
