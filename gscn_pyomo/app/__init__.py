"""The workshop: the page, served on this computer, with a solver behind it.

    server    who may ask, and what
    workshop  the edits, the kept cases, and the page that shows them
    search    one case's solve, in rounds that each end in a verified design
    levers    what a click on a site, or a slider, edits
    kept      the file of kept cases

In: a network. Out: a file of what-ifs. Invariant: no request names a path or code, and the tables are never written.
"""
