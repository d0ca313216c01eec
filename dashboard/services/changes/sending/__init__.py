"""Shared code for the writers: attempts, retries, name lookups, and checks of the result."""
