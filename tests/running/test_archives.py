import gc
import io
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from sweep.running.archives import Archive, write_archive


def test_threads_can_read_at_once():
    write_archive(file := io.BytesIO(), {str(n): np.ones((3, 4)) for n in range(20)})

    def read(depth):
        if depth:
            return read(depth - 1)
        return sum(values.sum() for values in Archive(io.BytesIO(file.getvalue())).values())

    # Each collection, even in the middle of the parser, gives another thread its turn.
    usual = gc.get_threshold()
    gc.callbacks.append(lambda *_: time.sleep(1e-5))
    gc.set_threshold(3, 10**6, 10**6)
    try:
        with ThreadPoolExecutor(3) as threads:
            assert set(threads.map(read, list(range(5)) * 100)) == {240}
    finally:
        gc.callbacks.pop()
        gc.set_threshold(*usual)
