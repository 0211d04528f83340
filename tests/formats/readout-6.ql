import "std/qec.ql"

let main =
  let [a, b, c] = map meas (qubits 3) in
  let _ = map detector [a xor b, b xor c] in
  corrected a
