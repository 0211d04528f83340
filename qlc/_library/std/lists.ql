-- Lists.

let rec zip a b = match (a, b) with (x :: s, y :: t) -> (x, y) :: zip s t | _ -> []
