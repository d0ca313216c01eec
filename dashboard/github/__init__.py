"""The GitHub API client. It takes and returns typed values, and does not depend on Django."""
