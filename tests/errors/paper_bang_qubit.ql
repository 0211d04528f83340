let copy (q : !qbit) = (q, q)
let main = copy (new 0)
