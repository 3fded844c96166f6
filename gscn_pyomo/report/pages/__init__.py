"""The one page, which holds one design or many.

    slots      a part of the page: its markup, with the figures and tables that scripts put into it
    plans      the sites and flows of a design, for the map and the details
    designs    the slots of one design
    cases      several designs side by side
    book       all that a page shows, and the file around it
    locations  the designs of `locate`

In: solutions. Out: HTML. Invariant: users' text is escaped by the templates, and scripts set it only as text.
"""
