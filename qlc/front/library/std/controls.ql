-- Gates with any number of controls. The compiler supplies the scratch qubits, and clears them.

let rec controlled f (controls, x) = match controls with
  | [] -> ([], f x)
  | c :: rest -> let (c, rest, x) = ctrl (controlled f) (c, rest, x) in (c :: rest, x)

let mcx (controls, target) = controlled X (controls, target)

let mcz qs =
  let target :: controls = qs in
  let (controls, target) = controlled Z (controls, target) in
  target :: controls
