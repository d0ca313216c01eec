"""What views and commands call. Others import a package here by its front, `__init__`, alone."""
