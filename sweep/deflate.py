"""zlib's format, by ISA-L where there is a build of it: on results it is four times as fast."""

import importlib
from typing import Any

LEVEL = 1  # Higher levels gain little on floating-point numbers.


def _library() -> Any:
    try:
        return importlib.import_module("isal.isal_zlib")
    except ImportError:
        return importlib.import_module("zlib")


def compressed(data: Any) -> bytes:
    return bytes(_library().compress(data, LEVEL))


def zip_compressor() -> Any:
    """Without zlib's header and checksum, as a zip file has it."""
    library = _library()
    return library.compressobj(LEVEL, library.DEFLATED, -library.MAX_WBITS)
