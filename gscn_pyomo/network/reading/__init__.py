"""Reads files as people save them.

In: a folder of CSV files, a workbook or a benchmark file. Out: a Network, or every fault with its file, row and column.
Invariant: nothing is guessed or dropped in silence.
"""
