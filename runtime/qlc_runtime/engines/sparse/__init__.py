"""The engine `sparse`: the host, on states that hold only their amplitudes that are not 0."""
