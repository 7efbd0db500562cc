"""Where compiled code is kept between runs.

The folder is named by everything that the code depends on. An entry appears whole, by renaming,
and begins with its own digest, so reading takes no lock.
"""

import atexit
import contextlib
import functools
import getpass
import hashlib
import importlib.util
import os
import shutil
import sys
import tempfile
import threading
import uuid
from collections.abc import Callable
from pathlib import Path

import llvmlite.binding
import platformdirs

from .locking import first_or_after
from .native.loading import target_cpu
from .native.loading import target_machine as target_machine

THREAD_LOCK = threading.RLock()

_DIGEST_SIZE = hashlib.sha256().digest_size
_SOURCES = Path(__file__).parent


def _numba_version() -> bytes:
    """Without importing it, which takes longer than a small map."""
    with contextlib.suppress(OSError, AttributeError, TypeError):
        origin = importlib.util.find_spec("numba").origin  # type: ignore[union-attr]
        return Path(origin).with_name("_version.py").read_bytes()  # type: ignore[arg-type]
    return str(importlib.import_module("numba").__version__).encode()


def source_digest(package: Path) -> bytes:
    # An editor's lock, such as `.#bank.py`, is a link to nothing.
    sources = sorted(package.rglob("[!.]*.py"))
    return hashlib.sha256(
        b"".join(path.name.encode() + path.read_bytes() for path in sources)
    ).digest()


# Now, so that it is of the kernels that were imported, even if the files change afterwards.
_SOURCE_DIGEST = source_digest(_SOURCES)


def _sources_are_unchanged() -> bool:
    """What compiles is imported late, so it may be newer than the folder's name says."""
    with contextlib.suppress(OSError):
        return source_digest(_SOURCES) == _SOURCE_DIGEST
    return False


def _fingerprint() -> str:
    # Every architecture has a CPU named "generic".
    target = (llvmlite.binding.get_process_triple(), *target_cpu())
    versions = (llvmlite.__version__, sys.version_info[:2], target)
    digest = hashlib.sha256(repr((versions, os.environ.get("NUMBA_BOUNDSCHECK"))).encode())
    digest.update(_numba_version() + _SOURCE_DIGEST)
    return digest.hexdigest()[:20]


def _private_temporary_root() -> Path:
    root = Path(tempfile.gettempdir()) / f"foodweb-sweep-{getpass.getuser()}"
    root.mkdir(mode=0o700, exist_ok=True)
    # Code is loaded from here, and anyone can make a folder of this name.
    if hasattr(os, "getuid") and root.lstat().st_uid != os.getuid():
        raise PermissionError(root)
    return root


def _draft_in(path: Path) -> Path:
    return path / f".{uuid.uuid4().hex}.tmp"


def _try_writing(path: Path) -> None:
    """Not with `tempfile`, which on Windows tries two billion names in a folder that refuses."""
    draft = _draft_in(path)
    draft.touch(exist_ok=False)
    draft.unlink()


@functools.cache
def folder() -> Path:
    """The first writable of: $SWEEP_CACHE_DIR or the user's cache, and a temporary folder."""
    chosen = os.environ.get("SWEEP_CACHE_DIR") or platformdirs.user_cache_dir("foodweb-sweep")
    for root in (lambda: Path(chosen).absolute(), _private_temporary_root):
        with contextlib.suppress(OSError, KeyError):
            path = root() / _fingerprint()
            path.mkdir(parents=True, exist_ok=True)
            _try_writing(path)
            return path
    path = Path(tempfile.mkdtemp(prefix="foodweb-sweep-"))
    atexit.register(shutil.rmtree, path, ignore_errors=True)
    return path


def _read(path: Path) -> bytes | None:
    with contextlib.suppress(OSError):
        stored = path.read_bytes()
        if hashlib.sha256(stored[_DIGEST_SIZE:]).digest() == stored[:_DIGEST_SIZE]:
            return stored[_DIGEST_SIZE:]
    return None


def _write(path: Path, content: bytes) -> None:
    draft = _draft_in(path.parent)
    with contextlib.suppress(OSError):
        try:
            draft.write_bytes(hashlib.sha256(content).digest() + content)
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)


def kept(name: str, make: Callable[[], bytes]) -> bytes:
    """The entry `name`, made if it is missing or damaged. As a rule, only one process makes it."""
    path = folder() / name
    if (content := _read(path)) is not None:
        return content
    with first_or_after(path.with_name(f"{name}.lock"), lambda: _read(path) is not None):
        if (content := _read(path)) is None:
            content = make()
            if _sources_are_unchanged():
                _write(path, content)
        return content
