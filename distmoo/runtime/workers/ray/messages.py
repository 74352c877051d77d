"""Jobs and results travel as our own pickles: Ray's arrays are read-only, which numba compiles anew."""

import copyreg
import io
import pickle
from typing import Any, TypeAlias

import ray

# References to stored objects stand beside the pickle, where Ray can count them and free what nobody needs.
Message: TypeAlias = tuple[bytes, list[Any]]


def pack(value: Any) -> Message:
    references = []

    def by_place(reference: Any) -> tuple[Any, ...]:
        references.append(reference)
        return _reference_at, (len(references) - 1,)

    pickler = pickle.Pickler(file := io.BytesIO(), protocol=5)
    pickler.dispatch_table = copyreg.dispatch_table | {ray.ObjectRef: by_place}
    pickler.dump(value)
    return file.getvalue(), references


def unpack(message: Message) -> Any:
    return _Unpickler(*message).load()


def _reference_at(place: int) -> Any:
    raise TypeError("Only `unpack` knows the references.")


class _Unpickler(pickle.Unpickler):
    def __init__(self, content: bytes, references: list[Any]) -> None:
        super().__init__(io.BytesIO(content))
        self._references = references

    def find_class(self, module: str, name: str) -> Any:
        found = super().find_class(module, name)
        return self._references.__getitem__ if found is _reference_at else found
