-- Gates with any number of controls. The compiler supplies the scratch qubits, and clears them.

let rec controlled f (controls, x) = match controls with
  | [] -> ([], f x)
  | c :: rest -> ctrl (controlled f) @ (c, rest, x); (c :: rest, x)

let mcx (controls, target) = controlled X (controls, target)

let mcz qs =
  let target :: controls = qs in
  controlled Z @ (controls, target);
  target :: controls
