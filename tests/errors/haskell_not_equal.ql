let main = coin () /= coin ()
