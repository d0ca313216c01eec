"""What views and commands call. Import each package here only through its `__init__`."""
