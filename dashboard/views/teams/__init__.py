"""Views for the team tree and the tabs of a team page."""
