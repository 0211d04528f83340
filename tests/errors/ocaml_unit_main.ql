let () = coin ()
