"""Choose how to compile: by numba's private parts if they work, and otherwise by public means."""

import logging
import os
from types import ModuleType
from typing import TYPE_CHECKING

import numba

from ecoduet_core.compilation import cache, numba_public

_TESTED = "0.68."


def _chosen() -> ModuleType:
    if os.environ.get("ECODUET_NUMBA") == "public":
        return numba_public
    try:
        from ecoduet_core.compilation import numba_private

        verdict = f"numba-{numba.__version__}-works"
        if not (numba.__version__.startswith(_TESTED) or cache.fetch(verdict)):
            numba_private.try_out()
            cache.store(verdict, b"yes")
    except Exception:  # a private part may have gone, or changed in any way
        logging.getLogger("ecoduet").warning(
            "With numba %s, ecoduet gives the same results more slowly, and compiles each time. "
            "It is fastest with numba %s*.",
            numba.__version__,
            _TESTED,
        )
        return numba_public
    return numba_private


if TYPE_CHECKING:
    backend = numba_public
else:
    backend = _chosen()
