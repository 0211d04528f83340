"""`qlc test`: finds the tests in a project, runs them and reports on them."""
