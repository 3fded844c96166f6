"""The largest input that is read. Past a limit, the reader refuses before it spends the memory."""

MOST_LANES = 10_000_000  # rows of one table, or lanes of one stage
MOST_PAIRS = 400_000_000  # of sites that rows with a max_km are measured between
MOST_FLOWS = 10_000_000  # of a general network: its lanes, for each product and period; so too its rows of demand
MOST_CELLS = 60_000_000  # of one table
MOST_FILE_BYTES = 1_000_000_000  # of one text file, or of a workbook once unpacked
