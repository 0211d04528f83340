type rose = int * list rose
