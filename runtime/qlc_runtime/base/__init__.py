"""What every layer uses: errors, files, seeds, records, and recursion on the heap."""
