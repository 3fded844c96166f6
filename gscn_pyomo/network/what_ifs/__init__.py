"""What-ifs: from a network and edits to a network.

    schema     their table
    cases      reads it, and applies a case
    shorthand  the four older columns, as edits
    tables     which of the network's tables and columns an edit means
    selection  the rows that its `where` means
    splitting  rows of which only a part is meant
    values     what its value does to a cell

In: a Network and edits. Out: a Network, checked again. Invariant: an edit that touches nothing is an error.
"""
