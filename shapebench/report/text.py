"""Escapes that keep a user's text plain text in LaTeX, Markdown and spreadsheets."""

import re
import unicodedata

_LATEX = {
    **{mark: f"\\{mark}" for mark in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r'\texttt{"}',
    "`": "{`}",
    "–": "--",
    "—": "---",
    "‘": "{`}",
    "’": "'",
    "“": "``",
    "”": "''",
    "…": r"\dots{}",
    "ß": r"\ss{}",
    "ø": r"\o{}",
    "Ø": r"\O{}",
    "ł": r"\l{}",
    "Ł": r"\L{}",
    "†": r"$\dagger$",
    "‡": r"$\ddagger$",
    "±": r"$\pm$",
    "×": r"$\times$",
    "−": "$-$",
    "·": r"$\cdot$",
    "≤": r"$\leq$",
    "≥": r"$\geq$",
    "≠": r"$\neq$",
    "≈": r"$\approx$",
    "∞": r"$\infty$",
    "→": r"$\rightarrow$",
    "‖": r"$\|$",
    "°": r"$^\circ$",
    "²": "$^2$",
    "ᵀ": "$^T$",
    "ᴴ": "$^H$",
    "µ": r"$\mu$",
    "λ": r"$\lambda$",
    "Λ": r"$\Lambda$",
    **{
        letter: f"$\\{unicodedata.name(letter).split()[-1].lower()}$"
        for letter in "αβγδεζηθικμνξπρστυφχψω"
    },
    **{letter: f"$\\{unicodedata.name(letter).split()[-1].title()}$" for letter in "ΓΔΘΞΠΣΥΦΨΩ"},
}
_ACCENTS = dict(zip("\u0300\u0301\u0302\u0303\u0304\u0307\u0308\u030a\u030c\u0327", "`'^~=.\"rvc"))
_ENTITIES = str.maketrans({"&": "&amp;", "<": "&lt;", ">": "&gt;"})
# Brackets stay readable: they make a link only with the mark that follows the closing one.
_MARKDOWN_INLINE = re.compile(r"[\\`*_|~#$]|(?<=\])[(:]|^\[(?=[ xX]\])")
_MARKDOWN_BLOCK = re.compile(r"^(\d*)((?<=\d)[.)](?= |$)|(?<!\d)[-+](?=[- ]|$))")


def one_line(text: str) -> str:
    """`text` with each run of white space and control characters made one space."""
    return re.sub(r"[\s\x00-\x1f\x7f-\x9f]+", " ", text).strip()


def latex_text(text: str) -> str:
    """`text` for pdflatex, with no package needed. A letter that it lacks becomes U+XXXX."""
    escaped = "".join(map(_latex_letter, unicodedata.normalize("NFC", one_line(text))))
    # At the start of a table row, these would be read as arguments of the line break.
    return "{}" + escaped if escaped.startswith(("[", "*", "(")) else escaped


def _latex_letter(letter: str) -> str:
    if letter in _LATEX or letter.isascii():
        return _LATEX.get(letter, letter)
    base, *marks = list(unicodedata.normalize("NFD", letter))
    if base.isascii() and base.isalpha() and len(marks) == 1 and marks[0] in _ACCENTS:
        return f"\\{_ACCENTS[marks[0]]}{{{base}}}"
    return f"U+{ord(letter):04X}"


def markdown_text(text: str) -> str:
    """`text` for a Markdown paragraph, heading, list item or table cell."""
    inline = _MARKDOWN_INLINE.sub(r"\\\g<0>", one_line(text)).translate(_ENTITIES)
    return _MARKDOWN_BLOCK.sub(r"\1\\\2", inline)


def csv_text(text: str) -> str:
    """A text cell that a spreadsheet will not run as a formula. Not for numbers: -1 is one."""
    risky = text.startswith(("\t", "\r")) or text.lstrip().startswith(("=", "+", "-", "@"))
    return "'" + text if risky else text
