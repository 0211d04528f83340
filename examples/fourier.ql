-- The quantum Fourier transform, by recursion over a list of qubits. The prelude has it as `qft`.
-- The input is the even superposition of the multiples of 4, so the output is a multiple of 2^n / 4.
-- args: 5
-- expect: {"0": 0.25, "8": 0.25, "16": 0.25, "24": 0.25}
let rec rotate n target controls = match controls with
  | [] -> [target]
  | control :: rest ->
      CR n @ (control, target);
      let target :: rest = rotate (n + 1) target rest in
      target :: control :: rest

let rec fourier qs = match qs with
  | [] -> []
  | q :: rest ->
      let q :: rest = rotate 2 (H q) rest in
      q :: fourier rest

let main n = append (map H (qubits (n - 2))) (qubits 2) |> fourier |> rev |> map meas |> to_int
