-- Gates with any number of controls. The compiler allocates the ancillas, and uncomputes them.

let rec controlled f (controls, x) = match controls with
  | [] -> ([], f x)
  | c :: rest -> ctrl (controlled f) @ (c, rest, x); (c :: rest, x)

let mcx (controls, target) = controlled X (controls, target)

let mcz qs = match qs with
  | [] -> fail "`mcz` needs at least one qubit" []
  | target :: controls -> controlled Z @ (controls, target); target :: controls
