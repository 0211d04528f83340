-- Arithmetic on registers, which have the most significant qubit first. A sum wraps round at the width of its target.

-- b becomes a + b + carry. See Cuccaro, Draper, Kutin and Moulton, "A new quantum ripple-carry addition circuit".
let ripple_add (carry, a, b) =
  let rec increment b = match b with
    | [] -> []
    | y :: b -> ctrl increment @ (y, b); X y :: b in
  let mix (c, x, y, rest) = CNOT @ (x, c); (c, x, y, rest) in
  -- After `mix`, this leaves the next carry in x.
  let majority (c, x, y, rest) = CNOT @ (x, y); CCX @ (c, y, x); (c, x, y, rest) in
  let sum (c, x, y, rest) = CNOT @ (c, y); (c, x, y, rest) in
  let rec add (c, a, b) = match (a, b) with
    | (a, []) -> (c, a, [])
    | ([], b) -> ctrl increment @ (c, b); (c, [], b)
    | (x :: a, [y]) -> CNOT @ (x, y); CNOT @ (c, y); (c, x :: a, [y])
    | (x :: a, y :: b) ->
        let higher (c, x, y, rest) = add @ (x, rest); (c, x, y, rest) in
        let (c, x, y, a, b) = within mix (fun place -> sum (within majority higher place)) (c, x, y, a, b) in
        (c, x :: a, y :: b) in
  let (carry, a, b) = add (carry, rev a, rev b) in
  (carry, rev a, rev b)

-- part / period, where the period is a power of 2. Both may be too large for a real, though their ratio is not.
let _fraction (part : int) (period : int) =
  if period < 1000000000000000000 then real part / real period
  else
    let unit = 1 + (period - 1) div 2 ^ 1000 in
    real (part div unit) / real (period div unit)

-- Takes `qft b` to `qft (b + k)`. See Draper, "Addition on a quantum computer".
let phase_add (k : int) qs =
  let rec rotate period qs = match qs with
    | [] -> []
    | q :: rest ->
        let part = k mod period in
        (if part == 0 then q else P (2 * pi * _fraction part period) q) :: rotate (2 * period) rest in
  rotate 2 qs

let add_constant (k : int) qs = within qft (phase_add k) qs

let fourier_add (a, b) =
  let rec add (weight : int) (a, b) = match a with
    | [] -> ([], b)
    | x :: a ->
        ctrl (phase_add weight) @ (x, b);
        add (2 * weight) @ (a, b);
        (x :: a, b) in
  within (fun (a, b) -> (rev a, qft b)) (add 1) (a, b)

let rec gcd (a : int) (b : int) : int = if b != 0 then gcd b (a mod b) else if a < 0 then -a else a

-- A negative power is a power of the inverse, and is an error if a and n have a common factor.
let rec power_mod (a : int) (k : int) (n : int) : int =
  let rec euclid r s r' s' = if r' == 0 then (r, s) else euclid r' s' (r mod r') (s - r div r' * s') in
  if k < 0 then
    (
      match euclid n 0 (a mod n) 1 with
      | (1, inverse) -> power_mod inverse (-k) n
      | _ -> fail "{} has no inverse modulo {}" [a, n]
    )
  else if k == 0 then 1 mod n
  else (if k mod 2 == 1 then a else 1) * power_mod (a * a mod n) (k div 2) n mod n

-- x becomes a x mod n, for x < n and a coprime to n. The ancilla register has one qubit more than x, and starts and
-- ends in state 0. This follows Beauregard, "Circuit for Shor's algorithm using 2n+3 qubits", except that the sign of a
-- difference serves as the flag, which saves a qubit.
let multiply_mod (a : int) (n : int) (x, ancillas) =
  let (width, x) = with_length x in
  let (count, ancillas) = with_length ancillas in
  let () = if n <= 2 ^ width then () else fail "the modulus {} does not fit in {} qubits" [n, width] in
  let () = if count == width + 1 then () else fail "this needs {} ancillas, and is given {}" [width + 1, count] in
  -- Adds k to b modulo n, in the Fourier basis. If b + k - n is negative, n goes back on below the sign. Taking k off
  -- below the sign, and adding it to the whole, then leaves the sign at 1 either way, and 2^width clears it.
  let expose_sign b =
    let sign :: low = adjoint qft b in
    sign :: qft low in
  let restore k (sign :: low) = cons (ctrl (phase_add n) (sign, phase_add (-k) low)) in
  let add_mod k b = b |> phase_add (k - n) |> within expose_sign (restore k) |> phase_add (k + 2 ^ width) in
  let rec add_multiples k (x, b) = match x with
    | [] -> ([], b)
    | q :: x ->
        ctrl (add_mod k) @ (q, b);
        add_multiples (2 * k mod n) @ (x, b);
        (q :: x, b) in
  let add_product k = within (fun (x, b) -> (rev x, qft b)) (add_multiples (k mod n)) in
  if a mod n == 1 then (x, ancillas)
  else
    -- (x, 0) becomes (x, a x), then (a x, x), and then (a x, 0).
    let (x, sign :: product) = add_product a (x, ancillas) in
    add_product (-(power_mod a (-1) n)) (product, sign :: x)
