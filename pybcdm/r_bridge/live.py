"""Results as bytes for R to keep, and the last few as live objects, whose checks take long to redo."""

import io
import zipfile
from collections import OrderedDict

from pybcdm.files import checksum
from pybcdm.results import storage
from pybcdm.trials import Trials

Item = storage.Result | Trials

CAPACITY = 6
_recent: OrderedDict[str, Item] = OrderedDict()


class NotLiveError(Exception):
    """R sent only the key of an object that is not here, and must send its bytes."""


def keep(item: Item) -> tuple[str, bytearray]:
    stream = io.BytesIO()
    storage.write(item, stream)
    # The archive has a checksum of each array already, so the draws need no second pass.
    with zipfile.ZipFile(stream) as archive:
        entries = [(entry.filename, entry.file_size, entry.CRC) for entry in archive.infolist()]
    key = checksum(repr(entries).encode())
    _remember(key, item)
    return key, bytearray(stream.getbuffer())


def recall(key: str, content: bytearray | None) -> Item:
    if key in _recent:
        return _remember(key, _recent[key])
    if content is None:
        raise NotLiveError
    return _remember(key, storage.read(io.BytesIO(content), "The object"))


def _remember(key: str, item: Item) -> Item:
    _recent[key] = item
    _recent.move_to_end(key)
    while len(_recent) > CAPACITY:
        _recent.popitem(last=False)
    return item
