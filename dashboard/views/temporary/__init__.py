"""The temporary access page."""
