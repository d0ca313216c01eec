"""People, and what they reach."""
