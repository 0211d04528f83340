"""The intermediate representation (IR): gates, formulas and circuits, and the data that programs compute with."""
