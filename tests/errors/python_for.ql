let main =
  for q in qubits 3: H q
