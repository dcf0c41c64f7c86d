"""Sample sheets, and how their rows match a table's samples."""
