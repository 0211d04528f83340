"""The calculi of the papers, each with its own semantics: `.lq`, `.lrho`, and the reference for `.ql`."""
