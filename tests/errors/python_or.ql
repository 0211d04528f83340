let main = coin () or coin ()
