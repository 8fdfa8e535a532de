import os

from hypothesis import settings

# Tests run side by side, so one BLAS thread each is quickest.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")
