-- A superposition lives through rounds of the bit-flip code, with nothing but the device to disturb it.
let differ (a, b) =
  let (a, check) = CNOT (a, new 0) in
  CNOT @ (b, check);
  (meas check, a, b)
let flip wrong q = if wrong then X q else q
let encode (a, b, c) = CNOT @ (b, c); CNOT @ (b, a); (a, b, c)
let correct (a, b, c) =
  let (ab, a, b) = differ (a, b) in
  let (bc, b, c) = differ (b, c) in
  (flip (ab && not bc) a, flip (ab && bc) b, flip (bc && not ab) c)
let main rounds =
  let (_, q, _) = encode (repeat rounds correct (encode (new 0, RY 0.8 (new 0), new 0))) in
  meas (RY (-0.8) q)
