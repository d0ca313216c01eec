"""The hierarchy as a chart."""
