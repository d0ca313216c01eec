"""Code shared by every page: middleware, the top bar, on-demand loading and error pages."""
