"""General networks: any products, tiers, modes and periods.

    schema     the tables
    checks     what is wrong within and between them
    lanes      from rows between kinds to lanes between sites
    overrides  what a row of lanes inherits from broader ones
    lane_rates each lane's cost and pollution
    sources    where goods come free, with no production table
    reach      where each product can get to, and where it is wanted
    earnings   cycles that earn money without end
    volumes    the most that a best design moves
    ceilings   from that, limits for the sites that have no capacity
    carrying   the most on each lane, site and run, for costs that come in steps
    filling    what a blank cost or pollution stands for
    expansion  the tables spelt out, as the model reads them; expanding does that
    kinds      which sites a word such as "warehouse" stands for
    selectors  the cells and labels that rows select sites by
    merging    many small customers as few
    upgrade    the article's tables as general ones

In: clean tables. Out: an Expansion. Invariant: whatever is left out of it, some optimum does without.
"""
