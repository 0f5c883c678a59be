"""Making a valid solid of any mesh, and keeping its surface where that is sound."""
