"""Times as they are written in a table, and the way from them to seconds.

`settling` looks at a column once, and puts down how it is written as `Stamps`. With those, a `Clock` reads its rows.
What the times then say about the rows, such as that some appear twice, is for `logs/timeline.py`.
"""
