type box 'a = Box of 'a
let open_ (b : box) = b
