"""A path as the netCDF library must be told it.

The library takes bytes, and netCDF4 sends strict UTF-8 unless it is given an encoding. On Windows
the bytes are read in the ANSI code page; elsewhere a backslash is taken for a slash.
"""

import codecs
import ctypes
import os
import sys
from pathlib import Path

if sys.platform == "win32":
    ENCODING = "mbcs"

    def _is_in_code_page(path: Path) -> bool:
        return str(path).encode(ENCODING, "replace").decode(ENCODING) == str(path)

    def _shortened(path: Path) -> Path:
        """With the names from DOS days, such as JOS~1, on a drive that keeps them."""
        short = ctypes.create_unicode_buffer(2**15)
        if ctypes.windll.kernel32.GetShortPathNameW(str(path), short, len(short)):
            return Path(short.value)
        return path

    def spelling(path: Path) -> Path | None:
        """A name for this file that the library can take in `ENCODING`, if there is one."""
        if _is_in_code_page(path):
            return path
        short = _shortened(path) if path.exists() else _shortened(path.parent) / path.name
        return short if _is_in_code_page(short) else None

else:
    # `os.fsencode`, which gives back the bytes of a name that is not valid in the locale.
    ENCODING = "sweep_file_name"
    _CODEC = codecs.CodecInfo(
        lambda text, errors="strict": (os.fsencode(text), len(text)),
        lambda data, errors="strict": (os.fsdecode(bytes(data)), len(bytes(data))),
    )
    codecs.register({ENCODING: _CODEC}.get)

    def spelling(path: Path) -> Path | None:
        return None if "\\" in str(path) else path
