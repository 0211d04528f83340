let main = zip [] []
