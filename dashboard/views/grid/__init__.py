"""The Permissions page: a grid of each team's role on each repository or project."""
