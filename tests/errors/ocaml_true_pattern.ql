let main = match coin () with true -> 2 | false -> 3
