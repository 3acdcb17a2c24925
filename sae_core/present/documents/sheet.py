"""Text on a page or a picture of a fixed size. Without a figure a sheet only measures, which takes no time."""

from dataclasses import dataclass

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sae_core.present.charts import figures
from sae_core.present.charts.lettering import left_to_right, wrapped
from sae_core.present.maps.scene import Scene
from sae_core.present.view.colours import INK

LEADING = 1.3  # of the type size


@dataclass(frozen=True)
class Paragraph:
    text: str
    size: float
    colour: str = INK
    bold: bool = False
    gap: float = 0.08  # inches, after it


@dataclass
class Sheet:
    """Writes down a column. All lengths are inches, from the top left."""

    size: tuple[float, float]
    left: float
    top: float
    width: float
    scale: float = 1  # of the lettering and the gaps
    figure: Figure | None = None

    def write(self, paragraph: Paragraph, indent: float = 0) -> float:
        """Returns the height, and leaves it to the caller to move on."""
        size, weight = paragraph.size * self.scale, "bold" if paragraph.bold else "normal"
        lines = wrapped(paragraph.text, size, self.width - indent, paragraph.bold)
        for at, line in enumerate(map(left_to_right, lines)):
            x, y = (self.left + indent) / self.size[0], 1 - (self.top + (at * LEADING + 1) * size / 72) / self.size[1]
            if self.figure:
                self.figure.text(x, y, line, size=size, color=paragraph.colour, weight=weight, parse_math=False)
        return len(lines) * size * LEADING / 72

    def add(self, *paragraphs: Paragraph) -> None:
        for paragraph in paragraphs:
            self.top += self.write(paragraph) + paragraph.gap * self.scale

    def box(self, left: float, down: float, width: float, height: float) -> tuple[float, float, float, float]:
        """From where the writing has got to, in the figure's own measure."""
        wide, high = self.size
        return (self.left + left) / wide, 1 - (self.top + down + height) / high, width / wide, height / high

    def axes(self, left: float, down: float, width: float, height: float) -> Axes:
        """Ticks are slow to make, even where they are never drawn."""
        assert self.figure is not None
        return self.figure.add_axes(self.box(left, down, width, height), xticks=[], yticks=[])

    def map(
        self, scene: Scene, left: float, width: float, height: float, size: float, marked: int | None = None
    ) -> None:
        """Over its legend, which takes the room that it needs."""
        assert self.figure is not None
        handles, corner = figures.legend_entries(scene.key), self.box(left, 0, width, height)[:2]
        key = figures.add_legend(self.figure, handles, scene.key.title, size, width, "lower left", corner, 4)
        room = height - key.get_window_extent().height / self.figure.dpi - size / 72
        figures.draw_map(self.axes(left, 0, width, max(room, height / 3)), scene, width, marked)


def height_of(paragraphs: list[Paragraph], width: float, scale: float = 1) -> float:
    (sheet := Sheet((1, 1), 0, 0, width, scale)).add(*paragraphs)
    return sheet.top


def fitting_scale(paragraphs: list[Paragraph], width: float, height: float) -> float:
    """The largest, up to 1, at which they stay inside a box."""
    return next((step / 40 for step in range(40, 8, -1) if height_of(paragraphs, width, step / 40) <= height), 0.2)
