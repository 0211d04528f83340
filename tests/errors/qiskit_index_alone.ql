let main =
  let qs = qubits 2 in
  let q = qs[0] in meas q
