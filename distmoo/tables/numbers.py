"""The one parser of numbers, and the notations in which people and programs write them."""

import re

OTHER_MARK = {".": ",", ",": "."}
_NOT_FINITE = r"(?P<special>[-+]?(?a:nan|inf|infinity))(?:(?<=nan)\(\w*\))?"  # C may print "-nan(ind)"


class Notation:
    """A way to write numbers.

    Args:
        mark: the decimal mark.
        grouped: the other mark may set off thousands, as in 1,234.5.
        fortran: an exponent may have D or Q for E, and one of three digits no letter at all, as in 1.25-101.
    """

    def __init__(self, mark: str, *, grouped: bool = False, fortran: bool = False) -> None:
        self._mark = mark
        self._separator = OTHER_MARK[mark]
        whole = rf"(?:[1-9]\d{{0,2}}(?:[{self._separator}]\d{{3}})+|\d+)" if grouped else r"\d+"
        digits = rf"[-+]?(?:{whole}(?:[{mark}]\d*)?|[{mark}]\d+)"
        letter = r"(?:[edq]|(?=[-+]\d{3}$))" if fortran else "e"
        self._form = re.compile(
            rf"(?P<digits>{digits})(?:{letter}(?P<exponent>[-+]?\d+))?|{_NOT_FINITE}", re.IGNORECASE
        )

    def fits(self, word: str) -> bool:
        return self._match(word) is not None

    def read(self, word: str) -> float | None:
        """None if the word is no number in this notation."""
        match = self._match(word)
        if match is None:
            return None
        if match["special"]:
            return float(match["special"])
        digits = match["digits"].replace(self._separator, "").replace(self._mark, ".")
        return float(f"{digits}e{match['exponent'] or 0}")

    def _match(self, word: str) -> re.Match[str] | None:
        return self._form.fullmatch(word.strip().replace("−", "-"))


PLAIN = Notation(".")
PRINTED = Notation(".", fortran=True)  # by a simulator
PRINTED_WITH_COMMA = Notation(",", fortran=True)
TYPED = {mark: Notation(mark, grouped=True) for mark in OTHER_MARK}  # by people and their spreadsheets
