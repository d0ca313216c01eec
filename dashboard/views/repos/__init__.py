"""Repositories, and who reaches them."""
