"""The zip archive that a workbook is. It is unpacked in memory, up to a limit."""

import io
import zipfile
import zlib
from collections.abc import Mapping

from sweep.errors import SweepError
from sweep.tables.workbooks.signature import SAVE_AGAIN
from sweep.text import OLD_OFFICE_SIGNATURE, read_bytes

MAX_UNPACKED_BYTES = 250_000_000
# The most repetitive sheets shrink about 300 times, and mere padding 1000 times.
_MAX_SHRINKAGE = 500
_SMALL_BYTES = 1_000_000
_MAX_PARTS = 20_000
_DIRECTORY_ENTRY = b"PK\x01\x02"

_ZIP_ERRORS = (zipfile.BadZipFile, zlib.error, EOFError, OverflowError, RuntimeError, ValueError)


class DamagedError(Exception):
    """Its text is the symptom, in a few words."""


def locked(file: str) -> SweepError:
    return SweepError(f"{file} is protected by a password. Save a copy without one.")


class Archive:
    def __init__(self, file: str, what: str) -> None:
        self.file = file
        data = read_bytes(file, what, MAX_UNPACKED_BYTES)
        if data.startswith(OLD_OFFICE_SIGNATURE):
            if "EncryptedPackage".encode("utf-16-le") in data:
                raise locked(file)
            raise SweepError(f"{file} is in an old Office format, such as .xls. {SAVE_AGAIN}")
        if data.count(_DIRECTORY_ENTRY) > _MAX_PARTS:
            raise DamagedError("it has too many parts")
        try:
            self._zip = zipfile.ZipFile(io.BytesIO(data))
        except _ZIP_ERRORS:
            raise DamagedError("it is cut short, or its list of parts is broken") from None
        self._parts = {_folded(part.filename): part for part in self._zip.infolist()}
        if len(self._parts) < len(self._zip.infolist()):
            raise DamagedError("two parts have one name")
        self._unpacked = 0

    def __contains__(self, name: str) -> bool:
        return _folded(name) in self._parts

    def read(self, name: str) -> bytes:
        if (part := self._parts.get(_folded(name))) is None:
            raise DamagedError(f"it lacks the part {name[:60]!r}")
        if part.flag_bits & 1:
            raise locked(self.file)
        if part.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise DamagedError("it is packed in an unknown way")
        self._unpacked += part.file_size
        if self._unpacked > MAX_UNPACKED_BYTES:
            raise SweepError(
                f"{self.file} unpacks to more than the limit of {MAX_UNPACKED_BYTES:,} bytes. "
                "Save the sheet as CSV."
            )
        if part.file_size > max(_SMALL_BYTES, _MAX_SHRINKAGE * part.compress_size):
            raise DamagedError(f"a part unpacks to over {_MAX_SHRINKAGE} times its size")
        try:
            with self._zip.open(part) as stream:
                # The size may be a lie, and a read without one would unpack all that there is.
                return stream.read(part.file_size + 1)
        except _ZIP_ERRORS:
            raise DamagedError(f"the part {name[:60]!r} cannot be unpacked") from None


def _folded(name: str) -> str:
    return name.replace("\\", "/").lower()


def packed(parts: Mapping[str, bytes]) -> bytes:
    with zipfile.ZipFile(stream := io.BytesIO(), "w") as archive:
        for name, content in parts.items():
            archive.writestr(zipfile.ZipInfo(name), content)
    return stream.getvalue()
