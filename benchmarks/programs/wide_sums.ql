-- Fibonacci numbers of `width` bits, by `sums` additions, from a superposition of 2^`spread` starts.

-- b becomes a + b. The least significant qubit is first. This is the adder of benchmarks/samplers/sums_in_qsharp.py.
let rec ripple (c, a, b) = match (a, b) with
  | (x :: a, y :: b) ->
      CNOT @ (x, y);
      CNOT @ (x, c);
      CCX @ (c, y, x);
      ripple @ (x, a, b);
      CCX @ (c, y, x);
      CNOT @ (x, c);
      CNOT @ (c, y);
      (c, x :: a, y :: b)
  | (a, b) -> (c, a, b)

let step (a, b) = with_scratch 1 (fun ([c], a, b) -> ripple @ (c, a, b); ([c], b, a)) (a, b)

let main width sums spread =
  let start = (append (map H (qubits spread)) (qubits (width - spread)), new 1 :: qubits (width - 1)) in
  to_int (rev (map meas (fst (repeat sums step start))))
