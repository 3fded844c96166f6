"""The largest input that is read. Past a limit, the reader refuses before it spends the memory."""

MOST_LANES = 10_000_000  # rows of one table, or lanes of one stage
MOST_CELLS = 60_000_000  # of one table
MOST_FILE_BYTES = 1_000_000_000  # of one text file, or of a workbook once unpacked
