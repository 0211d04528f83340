let main =
  let (keep, value) = (coin (), coin ()) in
  let () = postselect keep in
  (value, not value)
