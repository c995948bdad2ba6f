"""Settings for property-based tests, which draw their input from a generator."""

import numpy as np
from hypothesis import settings
from hypothesis import strategies as st

seeded = settings(max_examples=40, derandomize=True, deadline=None, database=None)
generators = st.integers(0, 2**32).map(np.random.default_rng)
