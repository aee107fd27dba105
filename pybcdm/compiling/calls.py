"""Call one compiled function from another by its address.

The caller is then compiled, and cached, once for whatever it may call: a sampler for any density, and a
density for any habits. It also compiles sooner, since numba optimises a large function anew inside each direct caller.
"""

import threading
from typing import Any

import numba
from llvmlite import ir
from numba import types

from pybcdm.compiling.cache import caching
from pybcdm.compiling.jit import LEAN_OPTIONS, intrinsic

_callbacks: dict[tuple[Any, ...], Any] = {}
_lock = threading.Lock()


def address_of(function: Any, *examples: Any) -> int:
    """The address of a lean function that returns nothing, for arguments typed exactly as the examples."""
    key = (function, *map(numba.typeof, examples))
    with _lock:  # a callback that another thread replaced would be freed while in use
        if key not in _callbacks:
            with caching() as is_cached:
                declare = numba.cfunc(types.void(*key[1:]), cache=is_cached, **LEAN_OPTIONS)
                _callbacks[key] = declare(function.py_func)
        return int(_callbacks[key].address)


@intrinsic
def call(_typing: Any, address: Any, arguments: Any) -> Any:
    """Call what `address_of` gave, with a tuple of arguments. Nothing checks their types."""

    def generate(context: Any, builder: Any, _signature: Any, given: Any) -> Any:
        kind = ir.FunctionType(
            context.get_value_type(types.void), [context.get_value_type(t) for t in arguments]
        )
        values = [builder.extract_value(given[1], place) for place in range(len(arguments))]
        builder.call(builder.inttoptr(given[0], kind.as_pointer()), values)

    return types.none(types.int64, arguments), generate
