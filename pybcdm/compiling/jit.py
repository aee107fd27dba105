"""How the package's functions are compiled."""

from collections.abc import Callable
from typing import Any

from numba import extending, njit

from pybcdm.compiling.cache import caching

# No assumption about NaN or infinity: only the freedom that vectorising needs.
FAST = {"contract", "reassoc", "nsz", "arcp"}
OPTIONS: dict[str, Any] = {"fastmath": FAST, "error_model": "numpy"}
# For inner loops that allocate nothing. Counting references to their arrays would only slow them.
LEAN_OPTIONS: dict[str, Any] = OPTIONS | {"_nrt": False}


def _decorator(**options: Any) -> Callable[[Any], Any]:
    options["no_cfunc_wrapper"] = True  # nothing calls it, and it takes time to compile

    def declare(function: Any) -> Any:
        with caching() as is_cached:
            return njit(cache=is_cached, **options)(function)

    return declare


inlined = _decorator(forceinline=True, **OPTIONS)
compiled = _decorator(nogil=True, **OPTIONS)
lean = _decorator(nogil=True, **LEAN_OPTIONS)
lean_inlined = _decorator(forceinline=True, **LEAN_OPTIONS)
# Only compiled code may call these: a call from Python would crash. The wrapper for that, which they lack, takes
# longer to compile than a small function of large tuples does.
lean_internal = _decorator(forceinline=True, no_cpython_wrapper=True, **LEAN_OPTIONS)

# Callers do not pass the first argument of an intrinsic, which type checkers cannot know.
intrinsic: Any = extending.intrinsic
