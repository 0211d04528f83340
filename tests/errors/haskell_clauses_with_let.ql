let fact 0 = 1
let fact n = n * fact (n - 1)
let main = fact 3
