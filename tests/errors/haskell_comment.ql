{- a coin -}
let main = coin ()
