"""Which of the model's names a column header stands for."""

import unicodedata
from collections import defaultdict
from collections.abc import Collection


class KnownNames:
    def __init__(self, names: Collection[str]) -> None:
        self.names = list(names)
        self._by_spelling: dict[str, list[str]] = defaultdict(list)
        self._by_folded: dict[str, list[str]] = defaultdict(list)
        for name in self.names:
            self._by_spelling[_spelled_out(name)].append(name)
            self._by_folded[_spelled_out(name).casefold()].append(name)

    def matching(self, header: str) -> list[str]:
        """The names that fit best. Letter case is given up last, as D1 and d1 may both exist."""
        if header.strip() in self.names:
            return [header.strip()]
        words = _spelled_out(header).split()
        forms = ("".join(words), "_".join(words))
        fits = [self._by_spelling.get(form) for form in forms]
        fits += [self._by_folded.get(form.casefold()) for form in forms]
        return next(filter(None, fits), [])


def _spelled_out(text: str) -> str:
    """Greek letters by name, subscripts as digits, and no invisible characters."""
    if text.isascii():
        return text
    return "".join(_letter_name(letter) for letter in unicodedata.normalize("NFKC", text))


def _letter_name(letter: str) -> str:
    match unicodedata.name(letter, "").replace("LAMDA", "LAMBDA").split():
        case ["GREEK", "SMALL", "LETTER", name]:
            return name.lower()
        case ["GREEK", "CAPITAL", "LETTER", name]:
            return name.capitalize()
    return "" if unicodedata.category(letter) == "Cf" else letter
