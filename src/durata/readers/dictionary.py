"""Stata dictionaries (.dct), which say where each variable stands on a line of a flat file."""

import re
from dataclasses import dataclass

from durata.core.errors import DurataError

MAX_LINE_BYTES = 2**24

TYPE = r"(?:(?P<type>byte|int|long|float|double|str[0-9]*|strL)\s+)?"
NAME = r"(?P<name>[^\W\d][\w$]*)"
NUMBER = "[0-9]{1,9}"
OPENING = re.compile(r"^[ \t]*(?:(infix|infile)\s+)?dictionary\b[^{]*\{", re.I | re.M)
INFIX_FIELD = re.compile(
    rf"{TYPE}{NAME}\s+(?:(?P<line>{NUMBER})\s*:\s*)?(?P<first>{NUMBER})"
    rf"(?:\s*-\s*(?P<last>{NUMBER}))?(?![\w:-])"
)
INFIX_DIRECTIVE = re.compile(rf"(?P<n>{NUMBER})\s*(?P<word>lines|first(?:lineoffile)?\b|:)")
INFILE_FIELD = re.compile(
    rf"{TYPE}{NAME}(?:\s*:\s*\w+)?\s+%(?P<width>{NUMBER})(?:\.(?P<decimals>[0-9]{{1,2}}))?"
    r'(?P<kind>[fgesS])\b(?:\s*(?:`"(?P<compound>.*?)"\'|"(?P<label>.*)"))?'
)
INFILE_DIRECTIVE = re.compile(
    rf"_(?P<word>column|skip|lines|line|first(?:lineoffile)?)\b(?:\s*\(\s*(?P<n>{NUMBER})\s*\))?"
)


@dataclass(frozen=True)
class Field:
    """A variable in `line[start:end]`. `decimals` are implied where no point is written."""

    name: str
    start: int
    end: int
    is_text: bool = False
    decimals: int = 0
    description: str = ""


@dataclass(frozen=True)
class Dictionary:
    fields: list[Field]
    first_line: int = 1


def parse_dictionary(text: str, name: str) -> Dictionary:
    """Parse an `infix` or `infile` dictionary. What is not understood is refused, never skipped."""
    opening = OPENING.search(text)
    if opening is None:
        raise DurataError(
            f"{name} is not a Stata dictionary: it has no line such as 'infix dictionary {{'. "
            "Use the .dct file that came with the data."
        )
    parser = _Parser(is_infix=(opening[1] or "").lower() == "infix")
    body = re.sub(
        r'("[^"\n]*")|/\*.*?(?:\*/|\Z)',
        lambda found: found[1] or " " + "\n" * found[0].count("\n"),
        text[opening.end() :],
        flags=re.S,
    )
    for number, line in enumerate(body.split("\n"), text.count("\n", 0, opening.end()) + 1):
        rest = line.strip()
        while rest and not rest.startswith(("*", "//", "}")):
            try:
                rest = rest[parser.take(rest) :].lstrip()
            except ValueError as error:
                raise DurataError(
                    f"Line {number} of the dictionary {name} {error}: {line.strip()[:80]!r}. "
                    "Use the dictionary as it was published, or the Stata version of the data."
                ) from None
        if rest.startswith("}"):
            if not parser.fields:
                raise DurataError(f"The dictionary {name} has no variables. Download it again.")
            return Dictionary(parser.fields, parser.first_line)
    raise DurataError(
        f"The dictionary {name} is cut short: it has no closing }}. Download it again."
    )


class _Parser:
    def __init__(self, is_infix: bool) -> None:
        self.is_infix = is_infix
        self.fields: list[Field] = []
        self.first_line = 1
        self.position = 0

    def take(self, text: str) -> int:
        """Take one directive or variable from the start of the text, and return its length."""
        if match := (INFIX_DIRECTIVE if self.is_infix else INFILE_DIRECTIVE).match(text):
            self._obey(match["word"], int(match["n"] or 1))
        elif match := (INFIX_FIELD if self.is_infix else INFILE_FIELD).match(text):
            field = self._infix(match) if self.is_infix else self._infile(match)
            if not 0 <= field.start < field.end <= MAX_LINE_BYTES:
                raise ValueError("gives an impossible position")
            self.fields.append(field)
            self.position = field.end
        else:
            raise ValueError("cannot be understood")
        return match.end()

    def _obey(self, word: str, number: int) -> None:
        if word == "column":
            self.position = number - 1
        elif word == "skip":
            self.position += number
        elif word.startswith("first"):
            self.first_line = max(number, 1)
        elif number != 1:
            raise ValueError("spreads a record over several lines, which cannot be read")

    def _infix(self, match: re.Match[str]) -> Field:
        self._obey("line", int(match["line"] or 1))
        is_text = (match["type"] or "").startswith("str")
        first = int(match["first"])
        return Field(match["name"], first - 1, int(match["last"] or first), is_text)

    def _infile(self, match: re.Match[str]) -> Field:
        return Field(
            match["name"],
            self.position,
            self.position + int(match["width"]),
            is_text=match["kind"] in "sS",
            decimals=int(match["decimals"] or 0),
            description=(match["compound"] or match["label"] or "").strip(),
        )
