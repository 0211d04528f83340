let main = let q = new 0 in trace "q is {}" [q]
