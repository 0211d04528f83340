-- The workloads of benchmarks/engines.py that no other benchmark has. Each gives a parity, so that its counts are few.
import "std/lists.ql"
import "ansatz.ql" as Ansatz

let measure_parity qs = parity (map meas qs)
let ansatz n layers = measure_parity (foldl Ansatz.layer (qubits n) (range layers))

-- The Fourier transform of a product state has little entanglement, but all its qubits are live at once.
let fourier n = range n |> map (fun k -> RY (0.3 + real k) (new 0)) |> qft |> measure_parity

-- Each layer pairs the qubits at another distance, so the state is dense, and entangled across every cut.
let dense n layers =
  let layer qs k = foldl (fun qs i -> apply_at_pair (i, (i + 3 * k + 1) mod n) CZ qs) (map (RX 0.9) qs) (range n) in
  measure_parity (map H (foldl layer (qubits n) (range layers)))

-- A Clifford circuit in which coins choose the gates, so that no two shots share their stabilisers.
let scrambled n rounds =
  let rec mix q rest = match rest with
    | [] -> [q]
    | next :: rest ->
        CNOT @ (q, next);
        (if coin () then H q else S q) :: mix next rest in
  measure_parity (repeat rounds (fun (q :: rest) -> rev (mix (H q) rest)) (qubits n))

-- A dense state, and a recursion that no finite circuit holds.
let unbounded n layers =
  let rec wind qs = if coin () then Ansatz.layer (wind qs) 1 else qs in
  measure_parity (wind (foldl Ansatz.layer (qubits n) (range layers)))
