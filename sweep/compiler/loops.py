"""A counted loop in generated code. Numba has the same, but takes long to import."""

import contextlib
from collections.abc import Iterator
from types import SimpleNamespace

from llvmlite import ir


@contextlib.contextmanager
def for_range(
    builder: ir.IRBuilder, count: ir.Value, carried: ir.Value | None = None
) -> Iterator[SimpleNamespace]:
    """Yields the loop, whose `index` goes from 0 to below `count`.

    Its `carried` begins as given. The body sets `next`, which it is in the turn that follows.
    """
    before = builder.block
    head, body, after = (builder.append_basic_block() for _ in range(3))
    builder.branch(head)
    builder.position_at_end(head)
    index = builder.phi(count.type)
    index.add_incoming(count.type(0), before)
    loop = SimpleNamespace(index=index)
    if carried is not None:
        loop.carried = builder.phi(carried.type)
        loop.carried.add_incoming(carried, before)
    builder.cbranch(builder.icmp_signed("<", index, count), body, after)
    builder.position_at_end(body)
    yield loop
    if carried is not None:
        loop.carried.add_incoming(loop.next, builder.block)
    index.add_incoming(builder.add(index, count.type(1), flags=["nsw"]), builder.block)
    builder.branch(head)
    builder.position_at_end(after)
