"""Search over teams, repositories and people."""
