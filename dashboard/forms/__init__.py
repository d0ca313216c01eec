"""Forms that validate user input and turn it into edits."""
