"""CSV and its kin, aligned text, and what a serial monitor captures.

`opening` puts the steps together. `dialects` finds how the lines are cut, `recutting` gives a separator to lines that
have none, `splitting` streams the rows, and `ending` judges the last line.
"""
