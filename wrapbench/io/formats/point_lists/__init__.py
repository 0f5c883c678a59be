"""Point lists: rows of coordinates among titles, headers and further columns."""
