"""`distmoo problems`."""

import inspect


def problems() -> None:
    """List the built-in problems."""
    from distmoo.problems._catalogue import MAKERS

    print(f"{'name':18} variables objectives")
    for name, make in MAKERS.items():
        spec = make().spec
        print(f"{name:18} {spec.n:9} {spec.k:10}  {(inspect.getdoc(make) or '').splitlines()[0]}")
