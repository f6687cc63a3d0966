"""Every limit on input. Each is far above real use; past one, the input is refused with its reason."""

BODY_BYTES = 64 * 2**20  # of a request, after decompression
LINE_BYTES = 16 * 2**20  # of one event; a waveform of a million samples fits
NESTING = 16
EVENTS_PER_REQUEST = 500_000
SENSORS_PER_READING = 2_000
WAVEFORM_SAMPLES = 1_000_000
ATTRIBUTES = 200  # in one event
NAME_LENGTH = 200
NOTE_LENGTH = 4_000
ASSETS = 2_000_000
COMPONENTS_PER_ASSET = 1_000
LARGEST_NUMBER = 1e15  # of usage
LARGEST_VALUE = 1e30  # of a sensor; historians write the largest float for "no value"
LARGEST_COUNT = 1e10
NEGLIGIBLE = 1e-30  # less usage, or fewer trials, than this is none: its reciprocal would overflow
FUTURE_HOURS = 48  # beyond any time zone, so only a wrong clock or a typo gets there
QUEUED_BYTES = 128 * 2**20  # of requests waiting for the store; more get 429
PAGE_SIZE = 1_000
UNPACKED_BYTES = 256 * 2**20  # any gzip, Excel or Parquet file may unpack to this,
UNPACKED_RATIO = 250  # or to this many times its size
COLUMNS = 20_000  # of a table
