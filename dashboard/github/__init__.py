"""The GitHub API client. Typed values in and out, and no Django."""
