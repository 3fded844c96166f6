"""Units: what each column measures, the words that name a unit, and the conversion of a network into one set of them.

    dimensions  what a column measures, and for how much of what
    words       the units that a header, a title or a cell names
    sizes       one unit in another, by pint
    titles      which columns a title speaks for
    mentions    each column's units, matched to its dimension
    conversion  one unit for each measure, and every number in it
    labels      the units that results are shown in

Invariant: a unit that is named is either converted or refused, with both cells.
"""
