"""Access that has an end time."""
