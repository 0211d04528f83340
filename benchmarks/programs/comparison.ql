-- An oracle that is compiled from arithmetic: is the number below two thirds of its range?
let main n =
  let (xs, y) = oracle (fun xs -> to_int xs < 2 ^ (n + 1) div 3) (map H (qubits n), new 0) in
  y :: xs
