"""From the names that a file gives to the things that they mean."""
