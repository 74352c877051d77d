"""Making a text from outside safe to show and to store."""


def printable(text: str) -> str:
    """An objective's error text must not steer the terminal."""
    return "".join(letter if letter.isprintable() else " " for letter in text)


def encodable(text: str) -> str:
    """With each lone surrogate as its escape. Python has these for bytes that are not UTF-8, and no file takes them."""
    return text.encode(errors="backslashreplace").decode()
