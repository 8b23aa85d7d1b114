"""PHREEQC: the reader of its selected output, and the adapter that writes its input."""
