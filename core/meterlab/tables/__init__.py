"""Units, column names, and the reading and writing of files."""
