"""Imports and downloads."""
