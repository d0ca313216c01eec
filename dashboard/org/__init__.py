"""The organization as plain data, and its rules. No Django, no network."""
