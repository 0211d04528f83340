let main = coin () <> coin ()
