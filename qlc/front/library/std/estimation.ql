-- Phase estimation. `power k` is the k-th power of a unitary U. If U x = e^(2 pi i phi) x, the estimate on n bits is
-- near 2^n phi. For a U with no quicker way to its powers, pass `fun k -> repeat k U`.

let phase_estimation power (counter, x) =
  let rec kick qs x = match qs with
    | [] -> ((1 : int), [], x)
    | q :: rest ->
        let (k, rest, x) = kick rest x in
        let (q, x) = ctrl (power k) (H q, x) in
        (2 * k, q :: rest, x) in
  let (_, counter, x) = kick counter x in
  (adjoint qft counter, x)

-- Iterative phase estimation: the estimate is measured, with one qubit in place of the counter. The lowest bit is
-- measured first, and the phase of the known bits is cancelled before the next. See Griffiths and Niu, "Semiclassical
-- Fourier transform for quantum computation".
let measure_phase (width : int) power x =
  let rec correct (angle : real) known q = match known with
    | [] -> q
    | b :: rest -> correct (angle / 2) rest (if b then P (-angle) q else q) in
  let rec read left known x =
    if left <= 0 then (known, x)
    else
      let (q, x) = ctrl (power (2 ^ (left - 1))) (H (new 0), x) in
      read (left - 1) (meas (H (correct (pi / 2) known q)) :: known) x in
  read width [] x
