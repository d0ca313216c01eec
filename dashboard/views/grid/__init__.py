"""Teams against repositories or projects."""
