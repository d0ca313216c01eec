"""A package for each section of the site, named as its templates and its tests are."""
