let main = coin ();;
