-- Simon's algorithm. A function on n bits has f x = f y exactly if y is x or x xor s, for a secret s other than 0. Each
-- query gives a random equation y . s = 0. The host gathers them by Gaussian elimination until one solution is left.
-- Try `qlc run examples/simon.ql --arg '[1, 1, 0]'`.
-- args: "[1, 0, 1]"
-- expect: {"[1, 0, 1]": 1}
-- host: yes
-- large: yes
import "std/lists.ql"

let plus a b = map (fun (x, y) -> x xor y) (zip a b)
let item i l =
  let x :: _ = drop i l in
  x

-- The black box gives the smaller of x and x xor s. Nothing else sees the secret.
let hide secret x = let y = plus x secret in if to_int x < to_int y then x else y

-- Each bit of f x goes to a new qubit, which is then dropped.
let query n f =
  let compute xs i = fst (oracle (fun x -> item i (f x)) (xs, new 0)) in
  foldl compute (map H (qubits n)) (range n) |> map H |> map meas

-- An equation has a 1 at its pivot, where all other rows have 0.
type row = {pivot : int, equation : list bit}

let cancel y row = if item row.pivot y then plus y row.equation else y

let insert y rows =
  let y = foldl cancel y rows in
  match filter (fun i -> item i y) (range (length y)) with
  | [] -> rows
  | pivot :: _ ->
      let added = {pivot = pivot, equation = y} in
      added :: map (fun row -> {row with equation = cancel row.equation added}) rows

-- With n - 1 rows, one column has no pivot. The secret has a 1 there, and each row then fixes the bit at its pivot.
let solve n rows =
  let rows_at i = filter (fun row -> row.pivot == i) rows in
  let [free] = filter (fun i -> rows_at i == []) (range n) in
  map (fun i -> match rows_at i with [] -> 1 | row :: _ -> item free row.equation) (range n)

let simon n f =
  let rec gather rows = if length rows == n - 1 then rows else gather (insert (query n f) rows) in
  solve n (gather [])

let main secret = simon (length secret) (hide secret)
