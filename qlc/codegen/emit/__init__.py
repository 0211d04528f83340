"""From circuits to files and back."""
