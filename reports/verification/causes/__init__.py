"""The usual reasons why a code disagrees: one module for each, listed in `registry.py`.

A cause proposes the problems that a code with that fault would have solved. It explains a result
if the result matches one of them.
"""
