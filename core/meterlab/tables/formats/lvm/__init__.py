"""LabVIEW's text logs, .lvm: `segments` reads the rows, and `headers` the clocks that they follow."""
