"""How the package's functions are compiled."""

from typing import Any

from numba import extending, njit

# No assumption about NaN or infinity: only the freedom that vectorising needs.
FAST = {"contract", "reassoc", "nsz", "arcp"}
OPTIONS: dict[str, Any] = {"fastmath": FAST, "error_model": "numpy", "cache": True}

inlined = njit(forceinline=True, **OPTIONS)
compiled = njit(nogil=True, **OPTIONS)
# For inner loops that allocate nothing. Counting references to their arrays would only slow them.
LEAN_OPTIONS: dict[str, Any] = OPTIONS | {"_nrt": False}
lean = njit(nogil=True, **LEAN_OPTIONS)
lean_inlined = njit(forceinline=True, **LEAN_OPTIONS)

# Callers do not pass the first argument of an intrinsic, which type checkers cannot know.
intrinsic: Any = extending.intrinsic
