"""The org chart: the team hierarchy as a diagram."""
