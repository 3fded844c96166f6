"""The one page, which holds one design or many.

    slots      a part of the page: its markup, with the figures and tables that scripts put into it
    plans      the sites and flows of a design, for the map and the details
    designs    the slots of one design
    saved      those of a design that was read from solution.json
    cases      several designs side by side
    book       all that a page shows, and the file around it
    reports, fronts, locations  the pages of solve, front and locate

In: solutions. Out: HTML. Invariant: users' text is escaped by the templates, and scripts set it only as text.
"""
