"""A walk through XML that keeps no tree, expands no entity and fetches nothing."""

from xml.parsers import expat

from sweep.tables.workbooks.archive import DamagedError

Attributes = dict[str, str]

_MAX_DEPTH = 100
# No tag is longer than this. Expat needs quadratic time for one that spans many pieces.
_PIECE_BYTES = 1_000_000


class Walker:
    """A subclass overrides `enter`, `leave` and `text`."""

    def __init__(self) -> None:
        self.path: list[str] = []  # the elements around the current one
        self.is_done = False  # set it to skip most of the rest
        self._parser = expat.ParserCreate()

    def enter(self, tag: str, attributes: Attributes) -> None:
        pass

    def leave(self, tag: str) -> None:
        pass

    def text(self, text: str) -> None:
        pass

    @property
    def offset(self) -> int:
        """The byte at which the current tag begins."""
        return self._parser.CurrentByteIndex

    def walk(self, content: bytes) -> None:
        parser = self._parser
        parser.buffer_text = True
        parser.StartElementHandler = self._enter
        parser.EndElementHandler = self._leave
        parser.CharacterDataHandler = self.text
        parser.StartDoctypeDeclHandler = _refuse_doctype
        try:
            for start in range(0, len(content), _PIECE_BYTES):
                parser.Parse(content[start : start + _PIECE_BYTES], False)
                if self.is_done:
                    return
                if start - self.offset > 4 * _PIECE_BYTES:
                    raise DamagedError("a tag of its XML does not end")
            parser.Parse(b"", True)
        except expat.ExpatError as error:
            raise DamagedError(f"its XML is broken: {expat.ErrorString(error.code)}") from None
        except (LookupError, ValueError) as error:
            if self.path:  # raised by a subclass
                raise
            raise DamagedError("its XML is in an unknown encoding") from error

    def _enter(self, tag: str, attributes: Attributes) -> None:
        self.enter(tag, attributes)
        self.path.append(tag)
        if len(self.path) > _MAX_DEPTH:
            raise DamagedError("its XML is nested too deeply")

    def _leave(self, tag: str) -> None:
        self.path.pop()
        self.leave(tag)


def _refuse_doctype(*_: object) -> None:
    raise DamagedError("its XML declares a document type, which could name other files")


def local(name: str) -> str:
    """Without the prefix of its namespace."""
    return name.rpartition(":")[2]


def whole(text: str, least: int = 1) -> int:
    if not (text.isascii() and text.isdecimal() and len(text) <= 10 and int(text) >= least):
        raise DamagedError(f"{text[:20]!r} stands for a count")
    return int(text)


def is_true(text: str | None) -> bool:
    return text in ("1", "true")
