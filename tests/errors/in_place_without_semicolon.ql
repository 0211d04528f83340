let bell (a, b) =
  H @ a
  CNOT @ (a, b);
  (a, b)
