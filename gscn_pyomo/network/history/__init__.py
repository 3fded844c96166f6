"""A history of shipments: the demand that it shows, and the flows that really happened.

    schema        its table
    dates         their spelling, and the periods that they fall in
    destinations  who received each row, and where that is
    summing       from millions of rows to flows, demand and customers
    joining       adds those to the other tables
    matching      the flows, in the words of the network's own lanes

In: a raw table. Out: its sums. Invariant: every row is in them, as a flow or under the reason why it is none.
"""
