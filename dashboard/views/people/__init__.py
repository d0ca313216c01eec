"""The People section."""
