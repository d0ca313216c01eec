"""Findings worth a second look."""
