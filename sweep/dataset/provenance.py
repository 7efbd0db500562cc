"""Which versions computed a result, and which defaults its command relied on."""

import json
import re
from collections.abc import Iterable, Mapping
from typing import Any

from sweep.study import record

# The one release that lists no versions, and stamps no block.
FIRST_RELEASE = "0.1.0"
# Only a view of an unfinished run has this attribute, so that a saved one is not taken for whole.
MISSING_BLOCKS = "missing_blocks"


def oldest_first(versions: Iterable[str]) -> list[str]:
    return sorted(set(versions), key=lambda v: ([int(n) for n in re.findall(r"\d+", v)], v))


def attributes(versions: Iterable[str], defaults: Mapping[str, Any]) -> dict[str, str]:
    listed = oldest_first(versions)
    return {
        # With no date, so that the same study always gives the same dataset.
        "history": f"Computed by foodweb-sweep {' and '.join(listed)}",
        "sweep_version": listed[-1],
        "sweep_versions": " ".join(listed),
        "default_settings": json.dumps(defaults),
    }


def versions_in(attrs: Mapping[str, Any]) -> list[str]:
    listed = attrs.get("sweep_versions", attrs.get("sweep_version", ""))
    return str(listed).split() or [FIRST_RELEASE]


def defaults_in(attrs: Mapping[str, Any]) -> dict[str, Any]:
    """Those of the version that began the run."""
    try:
        return record.SETTING_IF_ABSENT | json.loads(attrs.get("default_settings", "{}"))
    except (ValueError, TypeError):
        return {}  # Then a command must match the stored study as it stands.
