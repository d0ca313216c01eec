"""What `teamsui doctor` finds out. It stores nothing, and only reads from GitHub."""
