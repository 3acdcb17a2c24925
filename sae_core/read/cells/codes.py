"""Numbers that stand for "no answer": those that the user declares, and those that look as if they did."""

import re
from collections import Counter
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from sae_core.ground.array_types import Floats
from sae_core.read.cells import marks

_CODE = re.compile(
    r"-[1-9]|-?(9{2,}[0-9]|9[5-9]|[7-9]|8{2,}|7{2,}|6{3,}|9{2,}\.9*[7-9]|9\.9{2,})|-(9{2,}0+|66|1{3,}|32768)"
)
_NO_ANSWER = re.compile(
    r"(?i)\b(do(es)?\W?n\W?o?t know|dk|refus\w*|missing|no (answer|response)|non\W?response|unknown|flagged|skipped"
    r"|not (applicable|stated|asked|known|ascertained|reported|answered|available|in universe|measured|present)|niu"
    r"|inapplicable|inconsistent|(im)?plausible|prefer not|ne sait pas|manquant|no sabe|não sabe|weiß nicht"
    r"|non\W?r[ée]ponse|ns ?/ ?n[cr]|nsp|sin respuesta|no (responde|contesta)|sem resposta|não respondeu"
    r"|keine angabe)\b"
)
_FEWEST_FOR_A_DIGIT = 30  # among fewer values, a lone 9 is no surprise


def code_text(value: float) -> str:
    return f"{value:.15g}"


def ends(values: np.ndarray) -> tuple[float, float]:
    """The least and the greatest; with none, the least is infinite and the greatest is minus that."""
    low, high = (float(end.reduce(values)) if len(values) else np.nan for end in (np.fmin, np.fmax))
    return (np.inf, -np.inf) if np.isnan(low) else (low, high)


def looks_like_code(value: float) -> bool:
    return bool(_CODE.fullmatch(code_text(value)))


def means_no_answer(label: str) -> bool:
    return bool(_NO_ANSWER.search(label)) or label.strip().lower() in marks.MISSING_LABELS


@dataclass
class Extremes:
    """The code-like values at the two ends of a column, and the range of the rest. It can be fed piece by piece."""

    codes: Counter[float] = field(default_factory=Counter)
    low: float = np.inf
    high: float = -np.inf
    count: int = 0

    def add(self, values: Floats, low: float, high: float, counts: np.ndarray | None = None) -> None:
        """``low`` and ``high`` are the values' ``ends``. ``counts`` says how often each value occurs, if not once."""
        self.count += len(values) if counts is None else int(counts.sum())
        if looks_like_code(low) or looks_like_code(high):
            distinct = np.sort(pd.unique(values))
            distinct = distinct[~np.isnan(distinct)].tolist()
            for end in (-1, 0):
                while distinct and looks_like_code(distinct[end]):
                    rows = values == distinct[end]
                    self.codes[distinct.pop(end)] += int((rows if counts is None else counts[rows]).sum())
            low, high = (distinct[0], distinct[-1]) if distinct else (np.inf, -np.inf)
        self.low, self.high = min(self.low, low), max(self.high, high)

    def _far(self, code: float, low: float, high: float) -> bool:
        gap, span = max(code - high, low - code), high - low
        if code < 0 <= low and (code < -9 or high > -10 * code):  # the only negative values
            return True
        if abs(code) < 10:
            apart = gap >= span or self.codes.total() > 2 >= span - gap  # as with 8 and 9 beside a scale of 1 to 5
            return self.count >= _FEWEST_FOR_A_DIGIT and gap > 2 and span > 0 and apart
        return gap >= span or (abs(code) > 990 and (self.codes[code] > 1 or gap > span / 4))

    def suspects(self) -> dict[float, int]:
        """The codes that stand apart, with their counts."""
        if self.low > self.high:
            return {}
        low, high = self.low, self.high
        above = sorted(code for code in self.codes if code > high)
        while above and not self._far(above[0], low, high):
            high = above.pop(0)
        below = sorted((code for code in self.codes if code < low), reverse=True)
        while below and not self._far(below[0], low, high):
            low = below.pop(0)
        return {code: self.codes[code] for code in below + above}
