-- Shor's algorithm splits an odd number that is not a prime or a prime power. Try `qlc run examples/shor.ql --arg 21`.
-- The quantum part finds a period of the powers of a modulo n, and knows nothing of the answer. The rest is ordinary
-- code, which the host runs between circuits.
-- args: 15
-- large: yes
import "std/arithmetic.ql"
import "std/estimation.ql"
import "std/lists.ql"

let rec width n = if n == 0 then 0 else 1 + width (n div 2)

-- y becomes y xor (a x mod n). For each bit, `oracle` builds the multiplication and the remainder out of adders.
let xor_product a n =
  let digit i = oracle (fun x -> (a * to_int x mod n) div 2 ^ i mod 2 == 1) in
  let digits = map digit (rev (range (width n))) in
  let write (digit, q) (x, done) = digit @ (x, q); (x, q :: done) in
  fun (x, y) -> foldr write (zip digits y) (x, [])

-- (x, 0) becomes (x, a x), then (a x, x), and then (a x, 0). The library's `multiply_mod` does the same with Fourier
-- adders, on far fewer qubits, but takes longer to simulate.
let multiply a n =
  let (there, back) = (xor_product a n, xor_product (power_mod a (-1) n) n) in
  fun registers -> let (x, product) = there registers in back (product, x)

-- Multiplication by a has the phases s / r, where r is the order of a. The state 1 is an even mix of their eigenstates.
-- For such n the order is below n / 2, so a precision of 1 / (n / 2)^2 tells these fractions apart.
-- The multiplications by a, a^2, a^4 and so on are built once, and serve every attempt.
let phase_sampler a n =
  let (w, precision) = (width n, width (n * n div 4)) in
  let squares = map (fun j -> multiply (power_mod a (2 ^ j) n) n) (range precision) in
  let power k =
    let square :: _ = drop (width k - 1) squares in
    square in
  fun () ->
    let (bits, _) = measure_phase precision power (map new (from_int w 1), qubits w) in
    (to_int bits, 2 ^ precision)

let rec continued_fraction (top, bottom) =
  if bottom == 0 then [] else top div bottom :: continued_fraction (bottom, top mod bottom)

-- The last denominator below n / 2 among the convergents.
let denominator n terms =
  let rec search before last terms = match terms with
    | [] -> last
    | term :: rest ->
        let next = term * last + before in
        if 2 * next >= n then last else search last next rest in
  search 1 0 terms

-- If s shares a factor with r, the denominator falls short, and we try again. Only an even period is of use.
let period a n =
  let sample = phase_sampler a n in
  let rec attempt () =
    let d = denominator n (continued_fraction (sample ())) in
    let r = if d mod 2 == 0 then d else 2 * d in
    if power_mod a r n == 1 then r else attempt () in
  attempt ()

-- For a period r, a^(r/2) is a square root of 1, and unless it is 1 or -1 it gives a factor. Shor draws a at random.
-- Here the bases are taken in turn, so that all shots share the circuits of one base.
let rec factor a n =
  if gcd a n > 1 then gcd a n
  else
    let d = gcd (power_mod a (period a n div 2) n - 1) n in
    if 1 < d && d < n then d else factor (a + 1) n

let main n =
  let d = factor 2 n in
  if d * d <= n then (d, n div d) else (n div d, d)
