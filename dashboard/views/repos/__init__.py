"""The Repositories section."""
