"""Searching, filtering, and finding what is worth a second look."""
