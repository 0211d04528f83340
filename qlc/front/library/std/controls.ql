-- Gates with any number of controls.

-- Calls `f (t, a, b, x)` with an ancilla t that holds a AND b. That takes four T gates, and can be undone by a measurement.
-- See Gidney, "Halving the cost of quantum addition".
let _with_and f (a, b, x) =
  let compute ([t], a, b, x) = _and @ (a, b, t); ([t], a, b, x) in
  with_scratch 1 (within compute (fun ([t], a, b, x) -> f @ (t, a, b, x); ([t], a, b, x))) (a, b, x)

-- The controls are ANDed once, in a tree, whatever `f` is.
let rec controlled f (controls, x) = match controls with
  | [] -> ([], f x)
  | [c] -> ctrl f @ (c, x); ([c], x)
  | a :: b :: rest ->
      let inner (t, a, b, rest, x) =
        let (both, x) = controlled f (append rest [t], x) in
        let t :: rest = rev both in
        (t, a, b, rev rest, x) in
      _with_and inner @ (a, b, rest, x);
      (a :: b :: rest, x)

-- One gate under all the controls, which the compiler decomposes as suits its goal.
let rec _under f (controls, target) = match controls with
  | [] -> ([], f target)
  | c :: rest -> ctrl (_under f) @ (c, rest, target); (c :: rest, target)

let mcx (controls, (target : qbit)) = _under X (controls, target)

let mcz qs = match qs with
  | [] -> fail "`mcz` needs at least one qubit" []
  | target :: controls -> _under Z @ (controls, target); target :: controls
