"""What works on lists of edits: their order, preview, impact, warnings and undo."""
