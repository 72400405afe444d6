"""Small parts of messages."""


def counted(count: int, one: str, several: str = "", *, grouped: bool = True) -> str:
    """A job's note may be read by a program, so its digits are not `grouped`."""
    return f"{count:{',' * grouped}} {one if count == 1 else several or one + 's'}"


def shortened(text: str, most: int = 80) -> str:
    return text if len(text) <= most else text[: most - 1] + "…"
