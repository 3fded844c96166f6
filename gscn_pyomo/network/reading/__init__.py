"""Reads files as people save them.

In: a folder of CSV files, a workbook or a benchmark file. Out: a Network, or every fault with its file, row and column.
Invariant: a number that could change the design is read, in the right unit, or refused.
"""
