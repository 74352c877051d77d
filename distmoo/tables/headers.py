"""Finding names in a header, whatever their case, spacing and unit."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Sequence

from distmoo.model.errors import InputError, suggest

_UNIT = re.compile(r"(?<!\s)(\s*(\[[^\[\]]*\]|\((?:[^()]|\([^()]*\))*\))|\s+/\s+\S+)$")


def plain_name(name: str) -> str:
    """Without the differences of case and spacing that people make."""
    text = "".join(
        letter for letter in unicodedata.normalize("NFKC", name) if unicodedata.category(letter) != "Cf"
    )
    return re.sub(r"[\s_-]+", " ", text.strip().lstrip("'#").strip()).casefold()


def without_unit(heading: str) -> str:
    """Of "width [mm]", "width (mm)" or "width / mm"."""
    return _UNIT.sub("", heading.strip())


def places_of(name: str, header: Sequence[str]) -> list[int]:
    """The columns that may be the one of this name."""
    return _candidates(header, [name])[name]


def match_names(header: Sequence[str], names: Sequence[str], source: object) -> dict[str, int]:
    """The place of each name that the header has. No column serves two names, and no name has two columns."""
    places: dict[str, int] = {}
    taken: set[int] = set()
    for name, found in _candidates(header, names).items():
        if len(found) > 1 or taken.intersection(found):
            raise InputError(f"{source} has no single column for {name}. Give each column one exact name.")
        if found:
            places[name] = found[0]
            taken.add(found[0])
    return places


def names_found(row: Sequence[str], names: Sequence[str]) -> int:
    """How many of the names a row has, if it is the header."""
    plain_words = list(map(plain_name, row))
    spellings = set(plain_words).union(*map(_bare_names, row, plain_words))
    return sum(plain_name(name) in spellings for name in names)


def missing_column(source: object, name: str, header: Sequence[str]) -> InputError:
    words = [word.strip()[:40] for word in header[:30] if word.strip()]
    # A code page other than cp1252 gives other letters than were meant.
    may_be_garbled = not (name.isascii() or "".join(words).isascii())
    advice = " If the file has it, save the file as UTF-8." if may_be_garbled else ""
    offer = suggest(name, words) if words else ""
    return InputError(f"{source} has no column {name!r}; name one so in the header. {offer}{advice}")


def _candidates(header: Sequence[str], names: Sequence[str]) -> dict[str, list[int]]:
    """For each name, the headings that are spelt the same; or else so but for case and spacing; or else for a unit."""
    plain_names = {name: plain_name(name) for name in names}
    exact: dict[str, list[int]] = {name: [] for name in names}
    loose: dict[str, list[int]] = {plain: [] for plain in plain_names.values()}
    with_unit: defaultdict[str, list[int]] = defaultdict(list)
    for i, word in enumerate(header):
        if word.strip() in exact:
            exact[word.strip()].append(i)
        elif (plain := plain_name(word)) in loose:
            loose[plain].append(i)
        else:
            for bare in _bare_names(word, plain):
                with_unit[bare].append(i)
    return {name: exact[name] or loose[plain] or with_unit[plain] for name, plain in plain_names.items()}


def _bare_names(heading: str, plain: str) -> set[str]:
    """Without a unit. That of "width_[mm]" shows only in the plain name, and that of "moment / N-m" only as written."""
    return {plain_name(bare) for form in (heading, plain) if (bare := without_unit(form)) != form}
