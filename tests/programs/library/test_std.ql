-- The library, tested in the language itself, by `qlc test`.

import "std/amplification.ql" as amplification
import "std/arithmetic.ql" as arithmetic
import "std/controls.ql" as controls
import "std/estimation.ql" as estimation
import "std/lists.ql" as lists
import "std/pauli.ql" as pauli
import "std/qec.ql" as qec
import "std/states.ql" as states
import "std/testing.ql"

let number width k = map new (from_int width k)
let value qs = to_int (map meas qs)
let on_halves n f qs = let (a, b) = f (lists.split n qs) in append a b
let ripple (a, b) = with_scratch 1 (fun ([c], a, b) -> arithmetic.ripple_add @ (c, a, b); ([c], a, b)) (a, b)

let test_the_two_adders_agree () = same_unitary 6 (on_halves 3 ripple) (on_halves 3 arithmetic.fourier_add)
let test_a_wide_sum () = value (snd (ripple (number 200 (3 ^ 120), number 200 (5 ^ 80)))) == 3 ^ 120 + 5 ^ 80
let test_constants_add_up () = same_unitary 4 (repeat 3 (arithmetic.add_constant 5)) (arithmetic.add_constant (-1))
let test_a_modular_product () = value (fst (arithmetic.multiply_mod 7 15 (number 4 4, qubits 5))) == 13
let test_mcz_is_an_oracle () = same_unitary 4 controls.mcz (phase_oracle (lists.all id))
let test_the_fourier_transform_has_order_four () = same_unitary 3 (repeat 4 qft) id
let test_a_w_state_has_one_excitation () = lists.weight (map meas (states.w_state (qubits 40))) == 1
let test_a_ghz_state_has_its_stabiliser () = not (fst (qec.measure_pauli [1, 1, 1] (states.ghz_state (qubits 3))))
let test_a_pauli_rotation () = same_unitary 2 (pauli.pauli_rotation [2, 2] 0.7) (fun [a, b] -> RYY 0.7 @ (a, b); [a, b])

let test_one_round_finds_one_of_four () =
  value (amplification.amplify 1 (map H) (phase_oracle (fun xs -> to_int xs == 2)) (qubits 2)) == 2

let test_the_phase_of_t () = fst (estimation.measure_phase 3 (fun k -> repeat k T) (new 1)) == [0, 0, 1]
