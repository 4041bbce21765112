"""Quoting the words of a command that a user is to paste."""

import re
import shlex


def shell_word(word: str) -> str:
    """In double quotes where those are safe, since Windows knows no others."""
    if re.fullmatch(r"[\w./:-]+", word):
        return word
    return shlex.quote(word) if re.search(r'["$`!]|\\(\\|$)', word) else f'"{word}"'
