"""Reading and planning tables, from CSV, JSON or xlsx."""
