let rec f = λx. if x then f 0 else x
let main = f 1
