"""The tree, and a team's tabs."""
