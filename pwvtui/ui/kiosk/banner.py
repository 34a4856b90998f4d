"""Words in letters large enough to read from the couch."""

from functools import cache

from PIL import Image, ImageDraw, ImageFont
from rich.text import Text
from textual.widget import Widget

_HALF_BLOCKS = " ▀▄█"


@cache
def _large(words: str) -> list[str]:
    """Pillow's built-in bitmap font, at two pixels to a character cell."""
    font = ImageFont.load_default_imagefont()
    image = Image.new("1", (int(font.getlength(words)) + 1, 16))
    ImageDraw.Draw(image).text((0, 0), words, font=font, fill=1)
    left, top, right, bottom = image.getbbox() or (0, 0, 0, 0)
    return [
        "".join(
            _HALF_BLOCKS[bool(image.getpixel((x, y))) + 2 * bool(image.getpixel((x, y + 1)))]
            for x in range(left, right)
        )
        for y in range(top, bottom, 2)
    ]


class Banner(Widget):
    """Falls back on bold text where the large letters do not fit."""

    DEFAULT_CSS = "Banner { height: 5; content-align: center middle; text-align: center; color: $primary; }"

    def __init__(self, words: str, colour: str = "") -> None:
        super().__init__()
        self.words, self._colour = words, colour

    def render(self) -> Text:
        lines = _large(self.words)
        if len(lines[0]) > self.size.width:
            return Text(self.words, f"bold {self._colour}")
        # No-break spaces, since trailing spaces would not count when each line is centred.
        return Text("\n".join(lines).replace(" ", "\u00a0"), self._colour, no_wrap=True)
