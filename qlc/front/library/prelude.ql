-- The definitions that are always in scope. Each starts a line with `let`, and is read only if a program uses it.
-- Lists of bits and of qubits have the most significant first.

let id x = x
let not (b : bit) : bit = b xor 1
let fst (a, _) = a
let snd (_, b) = b

let nil = []
let cons (h, t) = h :: t
let unfold l = match l with [] -> inl () | h :: t -> inr (h, t)

let rec map f l = match l with [] -> [] | h :: t -> f h :: map f t
let rec foldl f start l = match l with [] -> start | h :: t -> foldl f (f start h) t
let rec append a b = match a with [] -> b | h :: t -> h :: append t b

let rev l =
  let rec onto done l = match l with [] -> done | h :: t -> onto (h :: done) t in
  onto [] l

let length l : int =
  let rec count n l = match l with [] -> n | _ :: t -> count (n + 1) t in
  count 0 l

let range (n : int) =
  let rec from k = if k < n then k :: from (k + 1) else [] in
  from 0

let rec repeat (n : int) f x = if n <= 0 then x else repeat (n - 1) f (f x)

let rec qubits (n : int) = if n <= 0 then [] else new 0 :: qubits (n - 1)
let coin () = meas (H (new 0))

let to_int bits : int = foldl (fun n b -> 2 * n + (if b then 1 else 0)) 0 bits

let from_int (width : int) (n : int) =
  let rec digits width n low = if width <= 0 then low else digits (width - 1) (n div 2) ((n mod 2 == 1) :: low) in
  digits width n []

let qft qs =
  let rec phases n target controls = match controls with
    | [] -> (target, [])
    | c :: rest ->
        CR n @ (c, target);
        let (target, rest) = phases (n + 1) target rest in
        (target, c :: rest) in
  let rec digits done qs = match qs with
    | [] -> done
    | q :: rest -> let (q, rest) = phases 2 (H q) rest in digits (q :: done) rest in
  digits [] qs

-- Conjugation: `outer`, then `inner`, then the inverse of `outer`. Under `ctrl`, only `inner` is controlled.
let within outer inner x = adjoint outer (inner (outer x))

-- e^(-i t ZZ / 2), and the same for XX and YY.
let RZZ t pair = within CNOT (fun (a, b) -> (a, RZ t b)) pair
let RXX t pair = within CNOT (fun (a, b) -> (RX t a, b)) pair
let RYY t pair = within (fun (a, b) -> (S a, S b)) (RXX t) pair

-- `f x`. For `qlc estimate`, all calls from one place with an equal key, on as many qubits, cost what the first does.
let costs_alike key f x = let _ = [key, key] in f x

let reset (_ : qbit) = new 0
let assert (holds : bit) = if holds then () else fail "this assertion does not hold" []

-- Discards the shot unless the bit is 1.
let postselect (keep : bit) = if keep then () else _discard ()
