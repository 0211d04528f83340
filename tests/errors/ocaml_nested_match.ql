let both a b = match a with
  | [] -> match b with [] -> 0 | _ -> 1
  | _ :: _ -> 1
let main = both [0] [1]
