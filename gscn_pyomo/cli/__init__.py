"""The `gscn` command.

In: flags. Out: results on standard output, all else on standard error, and an exit status.
Invariant: bad input gives a message and never a traceback.
"""
