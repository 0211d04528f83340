let main =
  let qs = qubits 2 in
  meas (H qs[0])
