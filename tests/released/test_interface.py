"""Programs written against release 0.1.0 keep working. Things may be added, and nothing taken.

`interface.py` wrote the stored interface under that release. Never regenerate it.
"""

import json
from pathlib import Path

import pytest

from tests.released.interface import interface

RELEASED = json.loads((Path(__file__).parents[1] / "data" / "interface-0.1.0.json").read_text())


def broken_calls(old, new):
    """Each argument is [name, kind, default or None]."""
    positional = [argument for argument in old if argument[1].startswith("POSITIONAL")]
    if new[: len(positional)] != positional:
        yield f"no longer begins with {positional}"
    yield from (f"has lost {argument}" for argument in old if argument not in new)
    for name, kind, default in new:
        if default is None and not kind.startswith("VAR_") and [name, kind, default] not in old:
            yield f"now needs {name}"


def breaks(old, new, place=""):
    if isinstance(old, dict):
        for key, value in old.items():
            if key in new:
                yield from breaks(value, new[key], f"{place}/{key}")
            else:
                yield f"{place} has lost {key}"
    elif place.endswith("/arguments"):
        yield from (f"{place} {fault}" for fault in broken_calls(old, new))
    elif isinstance(old, list):
        yield from (f"{place} has lost {item}" for item in old if item not in new)
    elif old != new:
        yield f"{place} was {old}, and is {new}"


@pytest.fixture(scope="module")
def today(tmp_path_factory):
    return json.loads(json.dumps(interface(tmp_path_factory.mktemp("interface"))))


@pytest.mark.parametrize("part", RELEASED)
def test_nothing_released_has_moved(today, part):
    assert list(breaks(RELEASED[part], today[part], part)) == []


A, B = ["a", "POSITIONAL_OR_KEYWORD", None], ["b", "POSITIONAL_OR_KEYWORD", "1"]
C = ["c", "KEYWORD_ONLY", "None"]


@pytest.mark.parametrize(
    ("arguments", "is_compatible"),
    [
        ([A, B, ["d", "POSITIONAL_OR_KEYWORD", "0"], ["e", "KEYWORD_ONLY", "0"], C], True),
        ([A, ["d", "POSITIONAL_OR_KEYWORD", "0"], B, C], False),
        ([A, B], False),
        ([A, ["b", "POSITIONAL_OR_KEYWORD", "2"], C], False),
        ([A, ["b", "KEYWORD_ONLY", "1"], C], False),
        ([A, B, C, ["d", "KEYWORD_ONLY", None]], False),
    ],
)
def test_what_counts_as_a_break(arguments, is_compatible):
    faults = list(breaks({"arguments": [A, B, C]}, {"arguments": arguments}))
    assert (not faults) == is_compatible
