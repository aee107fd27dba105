"""Load the compiled libraries first, since Windows does not say what they lack."""

import importlib
import sys


def load_libraries(platform: str = sys.platform) -> None:
    try:
        for name in ("onnxruntime", "numba"):
            importlib.import_module(name)
    except (ImportError, OSError) as error:
        if platform != "win32" or isinstance(error, ModuleNotFoundError):
            raise
        raise ImportError(
            f"{name} needs Microsoft's Visual C++ runtime. Install the latest from "
            f"https://aka.ms/vs/17/release/vc_redist.x64.exe, and start again. Windows said: {error}"
        ) from error


load_libraries()
