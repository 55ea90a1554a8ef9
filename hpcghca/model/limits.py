"""The largest sizes of a point and of a job (docs/options.md)."""

MAX_LENGTH = 10**12
MAX_NODES = 2 * 10**7
MAX_EDGES = 2 * 10**8  # as they are listed, so an undirected one may count once
MAX_STATES = 10_000
MAX_STEPS = 10**15
MAX_PERIOD = 10**12  # of a pulse or a sine
MAX_LISTED_GAINS = 100_000  # of any other course
MAX_GAIN = 10**15
MAX_POPULATIONS = 100
MAX_TRIALS = 10**12  # also the highest number of the first
MAX_TRIAL_STEPS = 10**6
MAX_SPIKES = 9 * 10**18  # so that its counts fit in 64 bits
MAX_TASKS = 100_000  # of a sweep
MAX_NETWORKS = 10_000  # of a sweep; the settings hold a kilobyte on each
MAX_EXCHANGE_INTERVAL = 256
MAX_RASTER_SIDE = 2**26  # its cells, and its steps. Only memory limits their product
MAX_STORED_EDGES = 2**20  # of all networks of a result; an undirected one counts twice
