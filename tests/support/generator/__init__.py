"""Makes random well-typed programs. Every loop in them ends with probability 1, and nothing in them can fail.

A new construct gets a method in one of these modules, and a name in `FEATURES`, so that a run fails if it is too rare.
"""

from support.generator.programs import FEATURES, Generator, Program

__all__ = ["FEATURES", "Generator", "Program"]
