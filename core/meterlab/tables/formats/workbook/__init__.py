"""Excel's xlsx workbooks: `sheet` reads one, after `survey` has looked through the XML that `cells` gives it."""
