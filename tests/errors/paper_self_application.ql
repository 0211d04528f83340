let main = (λx. x x) (λx. x x)
