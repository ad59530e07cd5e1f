"""Text whose size is known before anything is drawn."""

from functools import cache
from typing import Literal, NamedTuple

from matplotlib.font_manager import FontProperties, findfont, get_font
from matplotlib.ft2font import LoadFlags

from ecoduet_core.wording import printable
from viz.networks.shapes import Box

FONT = "DejaVu Sans"  # It comes with matplotlib, so a layout is the same everywhere.
SIZE = 6.5
LEADING = 1.25  # the height of a line, in font sizes
INK, FAINT_INK = "#111111", "#444444"

_LONGEST_NAME = 64
_SLACK = 1.04  # Fitting letters to pixels widens some words.


class Label(NamedTuple):
    """One line of text. The point is halfway up its letters, at its start, middle or end."""

    x: float
    y: float
    text: str
    align: Literal["left", "center", "right"] = "center"
    upright: bool = False
    """Whether it reads from the bottom up."""
    size: float = SIZE
    bold: bool = False
    colour: str = INK

    @property
    def box(self) -> Box:
        """The room that it takes."""
        length, line = text_width(self.text, self.size, self.bold), self.size * LEADING
        shift = {"left": 0.5, "center": 0.0, "right": -0.5}[self.align] * length
        if self.upright:
            return Box.at(self.x, self.y + shift, line, length)
        return Box.at(self.x + shift, self.y, length, line)


def text_width(text: str, size: float = SIZE, bold: bool = False) -> float:
    """In points, erring on the wide side."""
    return _SLACK * size * sum(_advance(letter, bold) for letter in text)


@cache
def _advance(letter: str, bold: bool) -> float:
    face = FontProperties(family=[FONT], style="normal", weight="bold" if bold else "normal")
    font = get_font(findfont(face))
    if not (glyph := font.get_char_index(ord(letter))):
        return 1.2  # Another font will stand in, perhaps with a square ideograph.
    font.set_size(100, 72)
    return font.load_glyph(glyph, LoadFlags.NO_HINTING).linearHoriAdvance / 65536 / 100


def one_line(name: str, longest: int = _LONGEST_NAME) -> str:
    """A name as it is drawn, and of bounded length."""
    name = printable(name).replace("\n", " ")
    return name if len(name) <= longest else f"{name[: longest - 17]}…{name[-16:]}"


def wrapped(text: str, width: float, size: float) -> list[str]:
    """Lines no wider than that, unless a single word is."""
    lines: list[str] = []
    for word in text.split(" "):
        if lines and text_width(f"{lines[-1]} {word}", size) <= width:
            lines[-1] += f" {word}"
        else:
            lines.append(word)
    return lines


def halved(text: str) -> list[str]:
    """Two lines as even as its spaces allow, or one if it has none."""
    cuts = [[text[:at], text[at + 1 :]] for at, letter in enumerate(text) if letter == " "]
    return min(cuts, key=lambda lines: max(map(text_width, lines)), default=[text])
