"""The change log, and one change."""
