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

-- `length` uses up a list of qubits. This gives it back.
let rec with_length l = match l with
  | [] -> ((0 : int), [])
  | h :: t -> let (n, t) = with_length t in (n + 1, h :: t)

let rec apply_at (i : int) f l =
  let h :: t = l in
  if i == 0 then f h :: t else h :: apply_at (i - 1) f t

-- The positions differ, and may come in either order.
let apply_at_pair ((i : int), (j : int)) f l =
  let rec with_later k g (x, l) =
    let h :: t = l in
    if k == 0 then g @ (x, h); (x, h :: t) else with_later (k - 1) g @ (x, t); (x, h :: t) in
  let rec ordered i j g l =
    let h :: t = l in
    if i == 0 then cons (with_later (j - 1) g (h, t)) else h :: ordered (i - 1) (j - 1) g t in
  let flip (x, y) = (y, x) in
  if i < j then ordered i j f l else ordered j i (fun pair -> flip (f (flip pair))) l
