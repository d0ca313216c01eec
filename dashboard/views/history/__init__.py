"""History: the timeline, past states, and turning it on and off. For present owners alone."""
