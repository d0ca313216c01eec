"""Recorded states of an organization, and what changed between them."""
