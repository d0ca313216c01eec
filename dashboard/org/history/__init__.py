"""Recorded states of an organisation, and what changed between them."""
