"""History pages for current owners: the timeline, past states, and turning history on and off."""
