"""The data: a network's tables, their checks, and writing and generating them.

In: DataFrames. Out: a Network. Invariant: a Network has passed every check, and names all that it left out.
"""
