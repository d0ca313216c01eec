"""Reads an organisation from GitHub into plain data."""
