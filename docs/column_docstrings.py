"""Lets the site, which reads the code without running it, find the meaning of each `column(name, meaning)`."""

import ast
from typing import Any

import griffe


class ColumnDocstrings(griffe.Extension):
    def on_attribute_instance(self, *, node: Any, attr: griffe.Attribute, **_: Any) -> None:
        match getattr(node, "value", None):
            case ast.Call(func=ast.Name(id="column"), args=[_, ast.Constant(value=meaning)]):
                attr.docstring = griffe.Docstring(meaning, parent=attr)
                attr.value = None
