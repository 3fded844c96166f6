"""Sites anywhere: how many, and where.

    medians     the search
    candidates  its sites, named and costed as rows for `solve`
    locations   `locate`, and what it returns

In: a network's demand and places. Out: one design for each count. No design is proved the best.
"""
