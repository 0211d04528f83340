-- The three-qubit code against bit flips. Its parts are of any type, so a block can be made of blocks.

-- What a code needs of its parts.
type logical 'a =
  {zero : !(unit -o 'a), cnot : !('a * 'a -o 'a * 'a), flip : !(real -o !('a -o 'a)), read : !('a -o bit)}

let majority (a, b, c) = a && b || b && c || a && c

let encode (inner : logical 'a) x =
  let (y, z) = (inner.zero (), inner.zero ()) in
  inner.cnot @ (x, y);
  inner.cnot @ (x, z);
  (x, y, z)

-- The same operations, one level up.
let lift (inner : logical 'a) =
  {
    zero = fun () -> (inner.zero (), inner.zero (), inner.zero ()),
    cnot =
      fun ((a, b, c), (x, y, z)) ->
        inner.cnot @ (a, x);
        inner.cnot @ (b, y);
        inner.cnot @ (c, z);
        ((a, b, c), (x, y, z)),
    flip = fun p (a, b, c) -> (inner.flip p a, inner.flip p b, inner.flip p c),
    read =
      fun (a, b, c) ->
        let votes = (inner.read a, inner.read b, inner.read c) in
        let () = trace "the votes are {}" [votes] in
        majority votes
  }
