"""Choose between the CPU and a CUDA GPU."""

from pybcdm.arguments import checked_choice
from pybcdm.errors import InputError

DEVICES = ("auto", "cpu", "cuda")


def choose_device(device: str) -> str:
    if checked_choice(device, "device", DEVICES) == "cpu":
        return "cpu"
    from numba import cuda

    if cuda.is_available():
        return "cuda"
    if device == "cuda":
        raise InputError(
            "`device` is 'cuda', but numba finds no usable CUDA GPU. It needs NVIDIA's driver and "
            "pybcdm's extra `cuda`. Install them, or choose 'cpu' or 'auto'."
        )
    return "cpu"
