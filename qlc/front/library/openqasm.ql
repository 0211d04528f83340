-- What the front end for OpenQASM calls. No program can import this file.

let _position (i : int) (n : int) : int =
  if 0 <= i && i < n then i
  else if 0 <= i + n && i < 0 then i + n
  else fail "there is no index {} in a register or an array of {}" [i, n]

let _with_item i x l = apply_at i (fun _ -> x) l
let _step (n : int) = if n != 0 then n else fail "the step of a range cannot be 0" []
let _returned (goes_on : bit) = if goes_on then fail "this subroutine has come to its end without a `return`" [] else ()
let _apart (overlaps : bit) = if overlaps then fail "this overlaps another argument, and one is `mutable`" [] else ()
let _of_length (n : int) l = if length l == n then l else fail "this input needs {} items, and has {}" [n, length l]

let _of_width (n : int) complain (qs : list qbit) : list qbit =
  let (found, qs) = with_length qs in
  if found == n then qs else complain found

-- Like `apply_on`, for a function that returns a result with the items.
let _lend positions f l = match _pick positions (-1) l with
  | inl (items, gaps) -> let (result, items) = f items in (result, _put gaps items)
  | inr l ->
      let (items, slots) = _take_out positions (map inr l) in
      let (result, items) = f items in
      (result, _put_back positions items slots)

let _measure_at i qs = _lend [i] (fun [q] -> let b = meas q in (b, [_noiseless new b])) qs

let _negctrl f (c, x) = within (fun (c, x) -> (X c, x)) (ctrl f) (c, x)
let _power (n : int) f x = if n < 0 then repeat (-n) (adjoint f) x else repeat n f x
let _global_phase t q = P (2 * t) (RZ (-2 * t) q)
let _phase_of_zero t q = X (P t (X q))

-- A principal root starts from the angle above `-period / 2` and up to half. A circuit cannot reduce a parameter.
let _principal (period : real) (t : real) : real =
  if _stays_open t then t else t + real (floor (0.500000000001 - t / period)) * period

let _in_turn steps x = foldl (fun x step -> step x) x steps
let _root_of_phase (t : real) (k : real) : real = k * _principal (2 * pi) t

-- A whole turn is -1 times the identity, so its roots are phases and no rotations.
let rec _roots_of_rotation turn (exponents : list real) (t : real) (q : qbit) : qbit = match exponents with
  | [] -> turn t q
  | k :: later ->
      let t = _principal (4 * pi) t in
      if _stays_open t || abs t < 2 * pi - 1e-9 then _roots_of_rotation turn later (k * t) q
      else _global_phase (foldl _root_of_phase pi exponents) q

let _seconds ((seconds : real), (ticks : real)) : real = seconds + ticks * _tick ()

let _in_one_unit ((a : real), (m : real)) ((b : real), (n : real)) : real * real =
  if m == 0 && n == 0 then (a, b)
  else if a == 0 && b == 0 then (m, n)
  else if _tick () > 0 then (_seconds (a, m), _seconds (b, n))
  else fail "only a device knows how many seconds a `dt` has; name one as the target, or keep to one unit" []

-- In two's complement, 0 and -1 have the same bit at every place.
let rec _and_of_bits (a : int) (b : int) : int =
  if a == 0 || b == -1 then a
  else if b == 0 || a == -1 then b
  else 2 * _and_of_bits (a div 2) (b div 2) + (if a mod 2 == 1 && b mod 2 == 1 then 1 else 0)

let _rotated n bits = let (front, back) = split n bits in append back front

let _real_power (x : real) (y : real) : real =
  if real (floor y) == y then x ^ floor y else if x == 0 && y > 0 then 0 else exp (y * log x)

let _complex_exp (x, y) = (exp x * cos y, exp x * sin y)

let _complex_power ((a : real), (b : real)) ((c : real), (d : real)) =
  if a == 0 && b == 0 && d == 0 && c >= 0 then (if c == 0 then 1.0 else 0.0, 0.0)
  else
    let (size, turn) = (log (a * a + b * b) / 2, atan2 b a) in
    _complex_exp (c * size - d * turn, d * size + c * turn)
