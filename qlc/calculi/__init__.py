"""The papers' calculi, each with its own small-step semantics: `.lq`, `.lrho`, and the reference for `.ql`."""
