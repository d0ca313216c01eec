"""Forms check what was typed, and turn it into edits."""
