let copy a = CNOT @ (a, new 0); a
