let bell (a, b) =
  H @ a;
  CNOT @ (a, b);
let main = 0
