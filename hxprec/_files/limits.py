"""How large a file of contracts may be."""

MAX_BYTES = 32 * 2**20
MAX_ROWS = 250_000
MAX_COLUMNS = 1_000
HEADER_LINES = 100  # a title and notes may stand above the header

MAX_UNPACKED_BYTES = 128 * 2**20  # of a workbook
MAX_CELLS = 5_000_000  # of a workbook, with the empty ones between others
