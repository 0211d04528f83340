"""The reference interpreter for `.ql`: the small-step semantics of Selinger and Valiron, "Quantum lambda calculus".

It shares no code with lowering or staging, so the tests use it as the oracle for both.
"""
