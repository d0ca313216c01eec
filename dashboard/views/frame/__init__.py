"""What surrounds every page: sign-in, admission, the top bar, details, and errors."""
