"""From checked programs to host programs: A-normal form, continuations, then tags for closures."""
