"""The one function that R calls. Errors, warnings and interrupts come back as data."""

import io
import json
import re
import traceback
import warnings
from collections.abc import Callable
from contextlib import redirect_stdout
from typing import Any

from pybcdm.compiling.notice import progress_listener
from pybcdm.errors import DataWarning, InputError
from pybcdm.r_bridge import wire
from pybcdm.r_bridge.live import NotLiveError
from pybcdm.r_bridge.operations import OPERATIONS
from pybcdm.r_bridge.wording import in_r_terms
from pybcdm.trials.wording import one_line


def call(operation: str, request: list[bytearray], on_progress: Callable[[str], object]) -> list[bytearray]:
    """Request and reply are both a block of JSON, followed by the blocks that it points to.

    `on_progress` gets a line of text, and returns True if the user has interrupted.
    """

    def listen(text: str) -> None:
        if on_progress(text) is True:
            raise KeyboardInterrupt

    blocks: list[bytearray] = []
    token = progress_listener.set(listen)
    # Printouts go to R as UTF-8, so they need not suit the encoding of this Python's own output.
    with warnings.catch_warnings(record=True) as caught, redirect_stdout(io.StringIO()):
        warnings.simplefilter("always")
        for for_developers in (DeprecationWarning, PendingDeprecationWarning, FutureWarning, ResourceWarning):
            warnings.simplefilter("ignore", for_developers)
        try:
            arguments = (
                wire.decode(json.loads(request[0]), request[1:]) or {}
            )  # R sends none as an empty vector
            reply = {"status": "done", "value": wire.encode(OPERATIONS[operation](**arguments), blocks)}
        except NotLiveError:
            reply = {"status": "resend"}
        except (Exception, KeyboardInterrupt) as error:
            reply = (
                {"status": "interrupted"}
                if _is_interrupt(error)
                else {"status": "failed", **_describe(error)}
            )
        finally:
            progress_listener.reset(token)
    is_about_data = {in_r_terms(str(each.message)): each.category is DataWarning for each in caught}
    notes = [{"message": message, "about_data": about} for message, about in is_about_data.items()]
    return [bytearray(json.dumps({**reply, "warnings": notes}).encode()), *blocks]


def _is_interrupt(error: BaseException | None) -> bool:
    # One that lands in compiled code comes out as the cause of a SystemError.
    while error is not None and not isinstance(error, KeyboardInterrupt):
        error = error.__cause__ or error.__context__
    return error is not None


def _describe(error: BaseException) -> dict[str, Any]:
    if isinstance(error, InputError):
        kinds = [kind.__name__ for kind in type(error).__mro__ if issubclass(kind, InputError)]
        classes = ["bcdm" + re.sub("([A-Z])", r"_\1", kind).lower() for kind in kinds]
        return {"message": in_r_terms(str(error)), "classes": classes}
    if isinstance(error, MemoryError):
        return {"message": "Memory ran out. Lower `draws`, or take the participants in parts.", "classes": []}
    if isinstance(error, OSError):
        return {"message": f"A file could not be read or written: {one_line(error)}", "classes": []}
    return {
        "message": f"bcdm failed unexpectedly ({type(error).__name__}: {one_line(error)}). "
        "Please report this, with the output of bcdm_sitrep().",
        "classes": ["bcdm_internal_error"],
        "traceback": traceback.format_exc(),
    }
