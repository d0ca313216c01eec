"""Planning with lists of edits: their order, preview, impact, warnings and undo."""
