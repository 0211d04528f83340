let plus = fun () -> hadamard (new 0)

let copy q = CNOT (q, q)

let turn q = RY (pi / 2 q

let first l = match l with h :: _ -> h

let main = (meas (turn (plus ())), first [copy (new 0)], meas 1)
