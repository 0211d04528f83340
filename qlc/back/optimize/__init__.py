"""Small passes from flat circuits to flat circuits that mean the same, and the search among their results."""
