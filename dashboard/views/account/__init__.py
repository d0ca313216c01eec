"""Signing in and out, and the home page."""
