"""`counts_in_qsharp.py WIDTH SUMS` prints the Toffolis that Q# counts in programs/wide_sums.ql."""

import json
import sys

from sums_in_qsharp import SOURCE, qsharp

if __name__ == "__main__":
    width, sums = map(int, sys.argv[1:])
    qsharp.eval(SOURCE)
    print(json.dumps({"toffolis": qsharp.logical_counts(f"Sums({width}, {sums}, 0)")["cczCount"]}))
