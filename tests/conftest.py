import gc
import os
from pathlib import Path

from hypothesis import settings

# Compiled code is shared by the workers and their subprocesses, but kept out of the user's cache.
os.environ.setdefault("ECODUET_CACHE", str(Path(__file__).parents[1] / ".pytest_cache" / "kernels"))

# As the command line does, since searching the libraries for garbage takes a tenth of the time.
gc.set_threshold(100_000, 3, 3)

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")
