"""Who reaches what and why, what the viewer may change, and what cannot be seen."""
