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

-- Calls `f (carry, rest)` with the majority of c, x and y on an ancilla, for one AND.
let _with_carry f (c, x, y, rest) =
  let spread (c, x, y, rest) = CNOT @ (c, x); CNOT @ (c, y); (c, x, y, rest) in
  let finish (t, x, y, c, rest) = CNOT @ (c, t); (t, x, y, c, rest) in
  let use (t, x, y, c, rest) = f @ (t, rest); (t, x, y, c, rest) in
  within
    spread
    (fun (c, x, y, rest) -> _with_and (within finish use) @ (x, y, c, rest); (c, x, y, rest))
    (c, x, y, rest)

-- Calls `f (zero, x)` with an ancilla.
let _with_zero f x = with_scratch 1 (fun ([zero], x) -> f @ (zero, x); ([zero], x)) x

-- b becomes a + b, with one AND for each carry. See Gidney, "Halving the cost of quantum addition".
let add (a, b) =
  let rec from (c, a, b) = match (a, b) with
    | (a, []) -> (c, a, [])
    | ([], [y]) -> CNOT @ (c, y); (c, [], [y])
    | ([], y :: b) ->
        _with_and (fun (t, c, y, b) -> let (t, [], b) = from (t, [], b) in (t, c, y, b)) @ (c, y, b);
        CNOT @ (c, y);
        (c, [], y :: b)
    | (x :: a, y :: b) ->
        let (c, x, y, a, b) = match b with
          | [] -> (c, x, y, a, [])
          | h :: t -> _with_carry from (c, x, y, a, h :: t) in
        CNOT @ (x, y);
        CNOT @ (c, y);
        (c, x :: a, y :: b) in
  let (a, b) = _with_zero from (rev a, rev b) in
  (rev a, rev b)

-- Flips t if a < b, which is the last carry of b and the complement of a. See Cuccaro, Draper, Kutin and Moulton.
let less_than (a, b, t) =
  let complement (c, x, y, rest) = (c, X x, y, rest) in
  let rec from (c, a, b, t) =
    let digit = within complement (_with_carry from) in
    match (a, b) with
    | ([], []) -> CNOT @ (c, t); (c, [], [], t)
    | (x :: a, y :: b) -> digit @ (c, x, y, a, b, t); (c, x :: a, y :: b, t)
    | ([], y :: b) ->
        let (c, y, a, b, t) = _with_zero (fun (x, c, rest) -> digit @ (c, x, rest); (x, c, rest)) (c, y, [], b, t) in
        (c, a, y :: b, t)
    | (x :: a, []) ->
        let (c, x, a, b, t) =
          _with_zero (fun (y, c, x, rest) -> digit @ (c, x, y, rest); (y, c, x, rest)) (c, x, a, [], t) in
        (c, x :: a, b, t) in
  let (a, b, t) = _with_zero from (rev a, rev b, t) in
  (rev a, rev b, t)

-- Xors a number into a register.
let _load (k : int) qs =
  let (width, qs) = with_length qs in
  map (fun (digit, q) -> if digit then X q else q) (zip (from_int width k) qs)

-- b becomes a + b mod m, for a and b below m. It adds a - m, adds m back if that is negative, and clears the sign by a
-- comparison. See Vedral, Barenco and Ekert, "Quantum networks for elementary arithmetic operations".
let add_mod (m : int) (a, b) =
  let (width, b) = with_length b in
  let () = if 0 < m && m <= 2 ^ width then () else fail "the modulus {} does not fit in {} qubits" [m, width] in
  let add_back (s, sign, b) = add @ (s, b); (s, sign, b) in
  let fill (s, sign, b) = ctrl (_load m) @ (sign, s); (s, sign, b) in
  let body (sign, a, b) =
    let (a, wide) = add (a, sign :: b) in
    let sign :: b = with_scratch (width + 1) (within (fun (s, b) -> (_load (-m) s, b)) add) wide in
    with_scratch width (within fill add_back) @ (sign, b);
    less_than @ (b, a, sign);
    (X sign, a, b) in
  _with_zero body (a, b)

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
