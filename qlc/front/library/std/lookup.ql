-- Choosing by an address in superposition, with one AND for each item. This is the unary iteration of Babbush et al.,
-- "Encoding electronic spectra in quantum circuits with linear T complexity". As there, an address must be below the
-- length of the list: any other acts as one that is.

let select fs (address, x) =
  let (width, address) = with_length address in
  let () = if length fs <= 2 ^ width then () else fail "{} qubits cannot address {} items" [width, length fs] in
  let both_ways low high (t, c, a, rest) =
    high @ (t, rest);
    CNOT @ (c, t);
    low @ (t, rest);
    CNOT @ (c, t);
    (t, c, a, rest) in
  let rec under (size : int) fs (c, address, x) = match (address, split (size div 2) fs) with
    | (a :: rest, (low, [])) -> under (size div 2) low @ (c, rest, x); (c, a :: rest, x)
    | (a :: rest, (low, high)) ->
        _with_and (both_ways (under (size div 2) low) (under (size div 2) high)) @ (c, a, rest, x);
        (c, a :: rest, x)
    | ([], (_, fs)) ->
        let (c, x) = foldl (fun pair f -> ctrl f pair) (c, x) fs in
        (c, [], x) in
  -- The first qubit that matters is its own control.
  let rec from (size : int) (address, x) = match (address, split (size div 2) fs) with
    | (a :: rest, (_, [])) -> from (size div 2) @ (rest, x); (a :: rest, x)
    | (a :: rest, (low, high)) ->
        under (size div 2) high @ (a, rest, x);
        within (fun (a, rest) -> (X a, rest)) (under (size div 2) low) @ (a, rest, x);
        (a :: rest, x)
    | ([], (_, fs)) -> ([], foldl (fun x f -> f x) x fs) in
  from (2 ^ width) (address, x)

let lookup (table : list int) (address, target) =
  let (width, target) = with_length target in
  let load k = if 0 <= k && k < 2 ^ width then _load k else fail "the entry {} does not fit in {} qubits" [k, width] in
  select (map load table) (address, target)
