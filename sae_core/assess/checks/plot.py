"""A chart's content, apart from how it is drawn: the dashboard and the report each draw it their own way."""

from dataclasses import dataclass

import pandas as pd


@dataclass(frozen=True)
class Plot:
    """``points`` has the columns x, y and label, and may have series."""

    x_label: str
    y_label: str
    points: pd.DataFrame
    diagonal: bool = False
    level: float | None = None  # a horizontal line
    chosen: float | None = None  # a vertical line; the points are then joined as a curve
    log_x: bool = False
    log_y: bool = False

    def drawable(self, most: int = 4000) -> pd.DataFrame:
        """The points that the axes can show, thinned evenly, with the extremes kept, if they are many."""
        points = self.points.dropna(subset=["x", "y"])
        points = points[((points["x"] > 0) | (not self.log_x)) & ((points["y"] > 0) | (not self.log_y))]
        if len(points) <= most:
            return points
        ordered = points.sort_values("y")
        return pd.concat([ordered[:100], ordered[100 : -100 : len(points) // most + 1], ordered[-100:]])
