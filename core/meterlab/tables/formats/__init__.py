"""One module or package for each kind of file that is read.

`decoding` serves the text formats, and `waveforms` those of LabVIEW. `sinks` and `spool` write tables.
"""
