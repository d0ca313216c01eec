"""Who has access to what and why, what the viewer may change, and what is hidden from them."""
