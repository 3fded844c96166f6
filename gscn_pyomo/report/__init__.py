"""A solution as words, tables, JSON and pages.

In: a Solution. Out: text and files. Invariant: users' text stays text, and a failed write leaves earlier files whole.
"""
