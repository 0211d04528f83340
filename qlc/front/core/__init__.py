"""The terms and types that every later stage shares."""
