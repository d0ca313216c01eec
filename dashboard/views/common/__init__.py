"""Shared view code: request helpers, URLs, template tags and components."""
