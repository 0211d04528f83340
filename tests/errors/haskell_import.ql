import Data.List
let main = coin ()
