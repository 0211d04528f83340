let main = do
  q <- new 0
  meas q
