"""The tab-separated output of PHREEQC, and of PHAST, which takes its columns from PHREEQC."""
