"""Turns tail recursion into loops: `finding` notices a repeated call, and `counting` or `closing` stages the loop."""
