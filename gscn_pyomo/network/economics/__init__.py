"""Real costs and rules in the general tables.

    schema      their columns and tables
    targets     the sites, products or periods that a cell stands for
    amendments  which of several rows holds, cell by cell
    sites       each site in each period, with its options
    production  each run in each period, and under each option
    curves      a curve's bands as straight pieces
    shipments   what the lanes' further columns need
    duties      each lane's rate of duty
    stock       initial and minimum stock
    rules       what each rule counts
    calendar    each period's discount, price and caps
    usage       whether a network has any of this

In: clean tables. Out: their parts of an Expansion. Invariant: a table or column that is absent changes nothing.
"""
