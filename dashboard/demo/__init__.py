"""A simulated GitHub that serves real HTTP on loopback, with a sample organization.

It imports nothing from the rest of the dashboard, so each checks the other's rules.
"""
