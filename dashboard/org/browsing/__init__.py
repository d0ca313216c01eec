"""Search, filters, and the checks behind the Findings page."""
