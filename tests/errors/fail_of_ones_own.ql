let fail x = x + 1
let main = fail "no {}" [2]
