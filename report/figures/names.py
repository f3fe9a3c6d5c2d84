"""Users' names in figures: short, still distinct, and in a font that has their letters."""

from collections.abc import Iterable
from functools import cache
from itertools import takewhile
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.artist import Artist

#: It comes with Matplotlib, and has the Latin, Greek and Cyrillic letters.
USUAL_FONT = "DejaVu Sans"


@cache
def _font_for(letter: str) -> str | None:
    from matplotlib import font_manager

    if letter.isascii():
        return USUAL_FONT
    # "Last Resort" has a box for every letter.
    fonts = [font for font in font_manager.fontManager.ttflist if not font.name.startswith("Last Resort")]
    for font in sorted(fonts, key=lambda font: (font.name != USUAL_FONT, font.style != "normal", font.name)):
        try:
            if font_manager.get_font(font.fname).get_char_index(ord(letter)):
                return font.name
        except (OSError, RuntimeError):
            continue
    return None


def _drawable(name: str) -> str:
    """Letters that no installed font has are spelt in Latin ones."""
    if all(map(_font_for, name)):
        return name
    from anyascii import anyascii

    return "".join(letter if _font_for(letter) else anyascii(letter) or "?" for letter in name)


def _cut(name: str, most: int) -> str:
    """The name shortened in the middle, since names often differ only at their ends."""
    return name if len(name) <= most else f"{name[: most // 3]}…{name[most // 3 + 1 - most :]}"


def _shared_start(texts: list[str]) -> str:
    return "".join(letters[0] for letters in takewhile(lambda letters: len({*letters}) == 1, zip(*texts, strict=False)))


def plain(name: str, most: int | None = None) -> str:
    """A user's name for a figure, of at most so many letters. In it a dollar is a dollar, and starts no formula."""
    name = _drawable(name)
    return _cut(name, most or len(name)).replace("$", r"\$")


def short_names(names: Iterable[str], most: int) -> dict[str, str]:
    """The same for several, which stay distinct: long ones lose what all share, or at worst gain a number."""
    whole = {name: _drawable(name) for name in names}
    texts = list(whole.values())
    if len(texts) > 1 and max(map(len, texts)) > most:
        start = _shared_start(texts).rstrip("0123456789.")
        end = _shared_start([text[len(start) :][::-1] for text in texts]).rstrip("0123456789.")[::-1]
        texts = [f"…{text[len(start) :]}" for text in texts] if len(start) > 1 else texts
        if len(end) > 1 and max(map(len, texts)) > most:
            texts = [f"{text[: -len(end)]}…" for text in texts]
    texts = [_cut(text, most) for text in texts]
    if len({*texts}) < len(texts):
        texts = [f"{number}. {text}" for number, text in enumerate(texts, 1)]
    return {name: text.replace("$", r"\$") for name, text in zip(whole, texts, strict=True)}


def give_fonts(drawing: "Artist") -> None:
    """Let each text of a figure or of its axes fall back on the fonts that its letters need."""
    from matplotlib.text import Text

    for text in drawing.findobj(Text):
        if needed := {_font_for(letter) for letter in text.get_text()} - {USUAL_FONT, None}:
            text.set_fontfamily([USUAL_FONT, *sorted(map(str, needed))])
