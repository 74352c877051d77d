"""The base of the small frozen objects that configure methods."""

import dataclasses
from typing import Any, ClassVar, Self

from distmoo.model import checks


@dataclasses.dataclass(frozen=True)
class Settings:
    """A subclass is a frozen dataclass that checks its fields in `__post_init__`."""

    _name: ClassVar[str]  # on the command line and in a stored run

    def __new__(cls, *args: Any, **given: Any) -> Self:
        checks.keywords(cls.__name__, given, [field.name for field in dataclasses.fields(cls)])
        return super().__new__(cls)

    def _set(self, name: str, check: Any, *limits: Any, optional: bool = False) -> None:
        """Check a field, and keep its plain form."""
        value = getattr(self, name)
        if not (optional and value is None):
            object.__setattr__(self, name, check(name, value, *limits))

    def _to_json(self) -> dict[str, Any]:
        fields = {field.name: _plain(getattr(self, field.name)) for field in dataclasses.fields(self)}
        return {"name": self._name, **fields}


def _plain(value: Any) -> Any:
    if isinstance(value, Settings):
        return value._to_json()
    if isinstance(value, tuple | list):
        return [_plain(item) for item in value]
    if callable(value):
        return "a function"
    return value
