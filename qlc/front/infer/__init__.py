"""From terms to checked programs: names, the skeleton of types, coverage, then duplicability."""
