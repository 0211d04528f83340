-- Multiplies a number of `width` qubits by a constant, modulo 2^width - 1: one lookup and one sum for each window of
-- four bits, after Gidney, "Windowed quantum arithmetic".
-- args: 8
-- expect: {"106": 1}
-- large: yes

import "std/arithmetic.ql"
import "std/lists.ql"
import "std/lookup.ql"

let add_window m k (window, sum) =
  let (width, sum) = with_length sum in
  let table = map (fun digit -> digit * k mod m) (range 16) in
  let fetch (term, window, sum) = lookup table @ (window, term); (term, window, sum) in
  let use (term, window, sum) = add_mod m @ (term, sum); (term, window, sum) in
  with_scratch width (within fetch use) (window, sum)

-- Adds k x to the sum. The width of x is a multiple of 4.
let rec add_product m k (x, sum) = match split 4 x with
  | ([], _) -> ([], sum)
  | (window, rest) ->
      let (count, rest) = with_length rest in
      costs_alike () (add_window m (k * 2 ^ count)) @ (window, sum);
      add_product m k @ (rest, sum);
      (append window rest, sum)

let main width =
  let x = map new (from_int width 19) in
  to_int (map meas (snd (add_product (2 ^ width - 1) 19 (x, qubits width))))
