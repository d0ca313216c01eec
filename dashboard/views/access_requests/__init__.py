"""Asking for access, the inbox, and one request."""
