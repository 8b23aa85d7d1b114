"""The report: every study on one page."""
