"""Resets that follow each other ever faster."""

from ..bank import Bank
from ..options import kernel

# Of the time, and a count: resets that come again so soon, and so often, will have no end.
_BRIEF, _MOST_BRIEF = 1e-10, 3


@kernel
def note_resets(bank: Bank, lane: int, resets: int) -> None:
    time, interval = bank.time[lane], bank.time[lane] - bank.last_reset[lane]
    if interval > _BRIEF * abs(time):
        bank.brief_resets[lane], bank.burst[lane] = 0.0, 0
    if resets & bank.burst[lane]:
        bank.brief_resets[lane] += 1
        bank.chatters |= (bank.brief_resets[lane] >= _MOST_BRIEF) << lane
    # A polynomial allows any step, in which the next reset could be too brief to find.
    if interval > 0:
        bank.step[lane] = min(bank.step[lane], interval)
    bank.last_reset[lane], bank.burst[lane] = time, bank.burst[lane] | resets
