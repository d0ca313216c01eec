"""A simulated GitHub that speaks real HTTP on loopback, and a sample organisation to put in it.

Nothing here imports the rest of the dashboard, so each side is a check on the other's rules.
"""
