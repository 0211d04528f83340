"""Gates, formulas and circuits, and the data that programs compute with."""
