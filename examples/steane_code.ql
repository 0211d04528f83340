-- The Steane code, with its checks flagged as in Chao and Reichardt, "Quantum error correction with only two extra
-- qubits". A fault on a check's ancilla can spread to two data qubits, which a plain decoder would turn into a
-- logical error. A second qubit raises a flag when that may have happened, and the decoder then reads the syndrome
-- differently. Try `--arg 'Data (5, PY)'` or `--arg Nowhere`: no single fault changes the stored state.
-- args: "Hook"
-- expect: {"{flagged = 1, flipped = 0}": 1}
-- large: yes
import "std/lists.ql"

type pauli = PX | PY | PZ

-- A hook is a fault half-way through the first check, where it does the most harm.
type fault = Nowhere | Data of int * pauli | Hook
type report = {flagged : bit, flipped : bit}

-- Qubit i is in the checks that the binary digits of i + 1 name.
let checks = [[3, 4, 5, 6], [1, 2, 5, 6], [0, 2, 4, 6]]

let encode qs =
  let copy source qs target = apply_at_pair (source, target) CNOT qs in
  let spread qs (source :: targets) = foldl (copy source) (apply_at source H qs) targets in
  foldl spread (foldl (copy 2) qs [4, 5]) checks

-- The ancilla `probe` controls X or Z on the data, and a Z check is an X check between Hadamard gates.
let touch i (probe, qs) =
  let probe :: qs = apply_at_pair (0, i + 1) CNOT (probe :: qs) in
  (probe, qs)

let check fault [a, b, c, d] qs =
  let (probe, flag) = (H (new 0), new 0) in
  touch a @ (probe, qs);
  CNOT @ (probe, flag);
  touch b @ (probe, qs);
  (if fault == Hook then X else I) @ probe;
  touch c @ (probe, qs);
  CNOT @ (probe, flag);
  touch d @ (probe, qs);
  (meas (H probe), meas flag, qs)

-- Gives the syndrome, and whether the first check has raised its flag.
let round fault qs =
  let [first, second, third] = checks in
  let (x, flagged, qs) = check fault first qs in
  let (y, _, qs) = check Nowhere second qs in
  let (z, _, qs) = check Nowhere third qs in
  ([x, y, z], flagged, qs)

let apply_where wrong pauli qs = map (fun (i, q) -> if wrong i then pauli q else q) (zip (range 7) qs)

-- After a flag, the syndrome of qubit 0 is that of the pair 5 and 6, which the hook has flipped.
let correct flagged syndrome pauli qs =
  let is_hook = flagged && syndrome == [0, 0, 1] in
  apply_where (fun i -> if is_hook then i >= 5 else syndrome == from_int 3 (i + 1)) pauli qs

let strike fault qs = match fault with
  | Data (i, pauli) ->
      apply_at
        i
        (
          match pauli with
          | PX -> X
          | PY -> Y
          | PZ -> Z
        )
        qs
  | _ -> qs

let main fault =
  let qs = qubits 7 |> apply_at 2 (RY 1.1) |> encode |> strike fault in
  let (phases, flagged, qs) = round fault qs in
  let (flips, _, qs) = round Nowhere (map H qs) in
  let qs = map H qs |> correct 0 phases Z |> correct flagged flips X in
  {flagged = flagged, flipped = qs |> adjoint encode |> apply_at 2 (RY (-1.1)) |> map meas |> any id}
