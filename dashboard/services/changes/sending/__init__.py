"""What every writer works with: one attempt, present names, lag, and how it ended."""
