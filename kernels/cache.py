"""Where compiled code is kept between runs, and the lock that guards it.

Numba's own key ignores edits to callees in other files, and concurrent writers can mix up its
entries. So the folder is named by everything that the code depends on, and is used under a lock.
"""

import atexit
import contextlib
import functools
import getpass
import hashlib
import os
import shutil
import sys
import tempfile
import threading
from collections.abc import Iterator
from pathlib import Path

import filelock
import llvmlite
import llvmlite.binding as llvm
import numba
import platformdirs
from numba.core.codegen import get_host_cpu_features

THREAD_LOCK = threading.RLock()


def target_cpu() -> tuple[str, str]:
    """The CPU name and features that Numba compiles for, overrides included."""
    name, features = numba.config.CPU_NAME, numba.config.CPU_FEATURES
    return (
        llvm.get_host_cpu_name() if name is None else name,
        get_host_cpu_features() if features is None else features,
    )


def _fingerprint() -> str:
    versions = (numba.__version__, llvmlite.__version__, sys.version_info[:2], target_cpu())
    digest = hashlib.sha256(repr((versions, numba.config.BOUNDSCHECK)).encode())
    for source in sorted(Path(__file__).parent.rglob("*.py")):
        # Numba discards an entry whose source moved or was touched: two installs must not share.
        digest.update(f"{source}{source.stat().st_mtime}".encode() + source.read_bytes())
    return digest.hexdigest()[:20]


def _private_temporary_root() -> Path:
    root = Path(tempfile.gettempdir()) / f"foodweb-sweep-{getpass.getuser()}"
    root.mkdir(mode=0o700, exist_ok=True)
    # Code is loaded from here, and anyone can make a folder of this name.
    if hasattr(os, "getuid") and root.lstat().st_uid != os.getuid():
        raise PermissionError(root)
    return root


@functools.cache
def folder() -> Path:
    """The first writable of: $SWEEP_CACHE_DIR or the user's cache, and a temporary folder."""
    chosen = os.environ.get("SWEEP_CACHE_DIR") or platformdirs.user_cache_dir("foodweb-sweep")
    for root in (lambda: Path(chosen).absolute(), _private_temporary_root):
        with contextlib.suppress(OSError, KeyError):
            path = root() / _fingerprint()
            path.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=path).close()
            return path
    path = Path(tempfile.mkdtemp(prefix="foodweb-sweep-"))
    atexit.register(shutil.rmtree, path, ignore_errors=True)
    return path


@contextlib.contextmanager
def locked(name: str) -> Iterator[bool]:
    """Hold the cache entry `name`. Yields False where the file system has no locks."""
    with THREAD_LOCK, contextlib.ExitStack() as stack:
        try:
            stack.enter_context(filelock.FileLock(folder() / f"{name}.lock"))
        except (OSError, NotImplementedError):
            yield False
        else:
            yield True
