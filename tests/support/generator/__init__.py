"""Makes random well-typed programs from a seed, by type-directed generation.

Every loop in them ends with probability 1, and only `guards` and `runs` make any that can fail. A new construct gets
a method in one of these modules, and a name in `FEATURES`, so that a run fails if it is too rare.
"""

from support.generator.programs import FEATURES, Generator, Program

__all__ = ["FEATURES", "Generator", "Program"]
