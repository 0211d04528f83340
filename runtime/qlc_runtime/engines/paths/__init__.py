"""The `paths` engine: shot branching, which simulates each distinct history of measurement outcomes once."""
