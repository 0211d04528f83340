-- Lists. Positions count from 0. A function that leaves an item out drops it, and a dropped qubit is traced out.

let rec zip a b = match (a, b) with (x :: s, y :: t) -> (x, y) :: zip s t | _ -> []

let rec unzip l = match l with
  | [] -> ([], [])
  | (x, y) :: rest -> let (s, t) = unzip rest in (x :: s, y :: t)

let rec foldr f l last = match l with [] -> last | h :: t -> f h (foldr f t last)

let rec split (n : int) l = match l with
  | [] -> ([], [])
  | h :: t -> if n <= 0 then ([], h :: t) else let (front, back) = split (n - 1) t in (h :: front, back)

let take (n : int) l = fst (split n l)
let drop (n : int) l = snd (split n l)

let rec filter keep l = match l with
  | [] -> []
  | h :: t -> if keep h then h :: filter keep t else filter keep t

let all holds l : bit = foldl (fun so_far x -> so_far && holds x) 1 l
let any holds l : bit = foldl (fun so_far x -> so_far || holds x) 0 l

-- The length of a list, and the list itself, since `length` uses up a list of qubits.
let rec with_length l = match l with
  | [] -> ((0 : int), [])
  | h :: t -> let (n, t) = with_length t in (n + 1, h :: t)

let concat lists = foldr append lists []

let mapi f l =
  let rec from (i : int) l = match l with [] -> [] | h :: t -> f i h :: from (i + 1) t in
  from 0 l

let weight bits : int = foldl (fun n b -> n + (if b then 1 else 0)) 0 bits
let parity bits : bit = foldl (fun odd b -> odd xor b) 0 bits

let _outside (i : int) (length : int) =
  fail "there is no position {} in a list of length {}; the first is 0" [i, length]

let nth (i : int) l =
  let rec walk k l = match l with [] -> _outside i k | h :: t -> if k == i then h else walk (k + 1) t in
  match _pick [i] (-1) l with
  | inl (found, _) -> let [x] = found in x
  | inr l -> walk 0 l

let apply_at (i : int) f l =
  let rec walk k f l = match l with
    | [] -> _outside i k
    | h :: t -> if k == i then f h :: t else h :: walk (k + 1) f t in
  match _pick [i] (-1) l with
  | inl (found, gaps) -> let [x] = found in _put gaps [f x]
  | inr l -> walk 0 f l

-- Applies `f` to the pair of items at two positions, which differ and may come in either order.
let apply_at_pair ((i : int), (j : int)) f l =
  let rec with_later k j g (x, l) = match l with
    | [] -> _outside j k
    | h :: t -> if k == j then g @ (x, h); (x, h :: t) else with_later (k + 1) j g @ (x, t); (x, h :: t) in
  let rec ordered k i j g l = match l with
    | [] -> _outside i k
    | h :: t -> if k == i then cons (with_later (k + 1) j g (h, t)) else h :: ordered (k + 1) i j g t in
  let flip (x, y) = (y, x) in
  match _pick_two (i, j) l with
  | inl (found, gaps) -> _put_two gaps (f found)
  | inr l ->
      if i < j then ordered 0 i j f l
      else if j < i then ordered 0 j i (fun pair -> flip (f (flip pair))) l
      else fail "the position {} is given twice" [i]

let rec _exchange (i : int) (k : int) x slots = match slots with
  | [] -> _outside i k
  | h :: t -> if k == i then (h, x :: t) else let (old, t) = _exchange i (k + 1) x t in (old, h :: t)

-- Returns the items at some positions, and the slots with a gap for each.
let rec _take_out positions slots = match positions with
  | [] -> ([], slots)
  | i :: later ->
      match _exchange i 0 (inl ()) slots with
      | (inl (), _) -> fail "the position {} is given twice" [i]
      | (inr x, slots) ->
          let (items, slots) = _take_out later slots in
          (x :: items, slots)

let _put_back positions items slots =
  foldl (fun slots (i, x) -> snd (_exchange i 0 (inr x) slots)) slots (zip positions items) |> map (fun (inr x) -> x)

-- `f` takes and returns the list of the items at these positions, which differ and may come in any order.
let apply_on (positions : list int) f l =
  let changed items =
    let (count, items) = with_length (f items) in
    if count == length positions then items
    else fail "the function is given {} items, and returns {}" [length positions, count] in
  match _pick positions (-1) l with
  | inl (items, gaps) -> _put gaps (changed items)
  | inr l ->
      let (items, slots) = _take_out positions (map inr l) in
      _put_back positions (changed items) slots
