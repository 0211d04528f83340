-- n rounds of a repetition code of n qubits, with bit flips, and a Z after each check that fires. Gives the majority.
let flip q = if meas (RX 0.3 (new 0)) then X q else q
let rec check left rest = match rest with
  | [] -> [left]
  | right :: rest ->
      let (left, helper) = CNOT (left, new 0) in
      CNOT @ (right, helper);
      left :: check (if meas helper then Z right else right) rest
let round qs =
  let first :: rest = map flip qs in
  check first rest
let main n = foldl (fun lead q -> if meas q then lead + 1 else lead - 1) 0 (repeat n round (qubits n)) > 0
