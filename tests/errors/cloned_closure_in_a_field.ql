type job 'a = {name : int, work : 'a}
let main =
  let q = new 0 in
  let j = {name = 2, work = fun () -> meas q} in
  (j, j)
