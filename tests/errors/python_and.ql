let main = coin () and coin ()
