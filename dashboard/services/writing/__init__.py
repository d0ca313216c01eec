"""Carries out one edit: check what GitHub holds, send, and read the result back."""
