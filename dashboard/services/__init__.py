"""What views and commands call."""
