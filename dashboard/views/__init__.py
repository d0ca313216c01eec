"""Pages and fragments. They load, call a service and render."""
