"""Limits on input, far above real use, and the tighter ones of Seismic Handler."""

MAX_TEXT_BYTES = 64 * 2**20
MAX_METADATA_BYTES = 2**30
MAX_WAVEFORM_BYTES = 2**32  # of the formats that are read whole; miniSEED has no limit
MAX_LINE_LENGTH = 10_000
MAX_ROOTS = 500  # zeros, and poles, in one file
MAX_COEFFICIENTS = 10_000
MAX_STAGES = 100
MAX_ROWS = 100_000
MAX_TABLE_LINES = 1_000_000
MAX_SIZE = 1e150  # of a filter's numbers, and of the reciprocal of a divisor, so that their ratios stay finite
RATES_HZ = (1e-9, 1e9)

SH_ROOTS = 25
SH_FLF_STAGES = 4
SH_COEFFICIENTS = 15
SH_FLR_STAGES = 7
SH_LINE_LENGTH = 198
SH_NAME_LENGTH = 23  # of an instrument: with one more, a .FLR for 100 Hz is no longer found
SH_NAME_BUFFER = 30
SH_INTERVAL_TOLERANCE = 0.01
