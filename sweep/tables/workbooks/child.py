"""The program that runs calamine: a workbook comes in, and one sheet's values go out as JSON.

It is run as a script, and imports nothing of the package, so that it starts at once.
"""

import contextlib
import io
import json
import sys
from typing import Any

MAX_MEMORY_BYTES = 2_000_000_000
MAX_CHARACTERS = 100_000_000  # one long text can be repeated in every cell
TOO_MUCH_TEXT = 3  # an exit status


def _limit_resources(seconds: int) -> None:
    if sys.platform != "win32":
        import resource

        for name, limit in (("AS", MAX_MEMORY_BYTES), ("CPU", seconds), ("CORE", 0)):
            with contextlib.suppress(ValueError, OSError):  # a lower limit may be in force
                resource.setrlimit(getattr(resource, f"RLIMIT_{name}"), (limit, limit))


def _as_date(value: Any) -> dict[str, str]:
    return {"date": str(value)}


def main() -> None:
    _limit_resources(int(sys.argv[1]))
    request = json.loads(sys.stdin.buffer.readline())
    sys.path.append(request["library"])
    from python_calamine import CalamineWorkbook

    book = CalamineWorkbook.from_filelike(io.BytesIO(sys.stdin.buffer.read()))
    name = book.sheet_names[0] if len(book.sheet_names) == 1 else request["sheet"]
    sheet = book.get_sheet_by_name(name)
    rows = sheet.to_python()
    if sum(len(cell) for row in rows for cell in row if isinstance(cell, str)) > MAX_CHARACTERS:
        sys.exit(TOO_MUCH_TEXT)
    answer = json.dumps([sheet.start or (0, 0), rows], default=_as_date, ensure_ascii=False)
    sys.stdout.buffer.write(answer.encode())


if __name__ == "__main__":
    main()
