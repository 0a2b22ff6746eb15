"""Make users' text safe where it is shown, and name options as Python's callers know them."""

import unicodedata

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n", "＝", "＋", "－", "＠")
_DIRECTION_MARKS = frozenset("\u202a\u202b\u202c\u202d\u202e\u2066\u2067\u2068\u2069")


def for_terminal(text: str) -> str:
    """Return text with its control characters and undecodable bytes written as escapes."""
    return text if text.isprintable() else "".join(map(_spelled, text))


def _spelled(character: str) -> str:
    if "\udc80" <= character <= "\udcff":
        return f"\\x{ord(character) - 0xDC00:02x}"
    if unicodedata.category(character) in ("Cc", "Cs", "Zl", "Zp") or character in _DIRECTION_MARKS:
        return character.encode("unicode_escape").decode()
    return character


def path_cell(path: str) -> str:
    """Return a path for a CSV cell, with `./` in front if a spreadsheet would run or trim it.

    The result still names the same file.
    """
    return f"./{path}" if path.lstrip(" ").startswith(_FORMULA_STARTS) or path[:1] == " " else path


def text_cell(text: str) -> str:
    """Return text for a CSV cell, with `'` in front if a spreadsheet would run it as a formula."""
    text = for_terminal(text)
    return f"'{text}" if text.lstrip().startswith(_FORMULA_STARTS) else text
