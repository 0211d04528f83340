let rec f : 'a -> 'a = fun x -> f (X x)
let main = f (new 0)
