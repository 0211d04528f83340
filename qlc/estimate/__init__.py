"""`qlc estimate`: counts a program as it is written, with a third driver of the machine, and builds no circuit."""
