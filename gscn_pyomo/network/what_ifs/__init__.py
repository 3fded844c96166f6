"""What-ifs: from a network and edits to a network.

    schema         their table
    cases          reads it, and applies a case
    shorthand      the columns change and target, as edits
    values         an edit, and what its value does to a cell
    tables         applies one to its table
    article_names  those that name the article's tables
    selection      the rows that its `where` means
    splitting      rows of which only a part is meant

In: a Network and edits. Out: a Network, checked again. Invariant: an edit that touches nothing is an error.
"""
