type code = Code {distance :: int}
