"""Any file ends in a model or a clear error, soon. It is read apart, where a crash would show."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

from tests.models.sbml.damaging import SECRET

# Seconds of CPU. It tells a hang from bounded work on any machine, and measures no speed.
HANG = 20

MUTATIONS = 300
REASONS = {
    "entities that multiply": "DOCTYPE",
    "external entity": "DOCTYPE",
    "external DTD": "DOCTYPE",
    "DOCTYPE in UTF-16": "DOCTYPE",
    "XInclude": "XInclude",
    "external model": "package comp",
    "deep notes": "nested over 1000",
    "deep formula": "nested over 1000",
    "less deep formula": "100 deep",
    "wide formula": "20,000 operations",
    "functions that double": "20,000 operations",
    "functions that square": "20,000 operations",
    "chain of functions": "nested over 50",
    "mutual recursion": "recursive",
    "rules that double": "20,000 operations",
    "chain of rules": "100 deep",
    "operators that multiply": "20,000 operations",
    "tower of powers": "not declared",
    "code as an id": "not a valid id",
    "long namespace": "a namespace is over",
    "many attributes": "too many attributes",
    "gzip": "gzip",
    "bzip2": "binary",
    "empty": "not well-formed",
}


@pytest.fixture(scope="module")
def outcomes(tmp_path_factory):
    folder = tmp_path_factory.mktemp("hostile")
    done = subprocess.run(
        [sys.executable, "-m", "tests.models.sbml.damaging", folder, "0", str(MUTATIONS)],
        cwd=Path(__file__).parents[3],
        capture_output=True,
        text=True,
        timeout=600,
    )
    assert done.returncode == 0, done.stderr[-3000:]
    return {name: rest for name, *rest in map(json.loads, done.stdout.splitlines())}


def test_hostile_files_are_refused_by_name(outcomes):
    for name, reason in REASONS.items():
        ending, message, _ = outcomes[name]
        assert ending == "refused" and reason in message, (name, message)


def test_every_file_ends_soon_and_clearly(outcomes):
    assert len(outcomes) == len(REASONS) + MUTATIONS
    for name, (ending, message, seconds) in outcomes.items():
        assert seconds < HANG and SECRET not in message, name
        assert ending == "read" or ("model.xml" in message and len(message) < 1000), (name, message)
    assert 0.1 < sum(ending == "read" for ending, *_ in outcomes.values()) / len(outcomes) < 0.9
