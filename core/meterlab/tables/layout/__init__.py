"""Finding a table among the first rows of a sheet or a text file.

`cells` says what a cell or a row looks like, `finding` finds the data and then the header above it, and `head` reads
the rows of names and units.
"""
