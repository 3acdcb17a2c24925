"""What a file says about a column beyond its cells."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from sae_core.ground.findings import Finding
from sae_core.read.cells import marks
from sae_core.read.cells.codes import code_text, means_no_answer
from sae_core.read.cells.numbers import is_number


@dataclass(frozen=True)
class About:
    title: str = ""  # a variable label, or the entry in a row of labels
    caption: str = ""  # the lines above the whole table
    aliases: tuple[str, ...] = ()  # other names that find the column
    labels: Mapping[float | str, str] = field(default_factory=dict)  # of the codes of Stata, SPSS or R
    by_label: bool = False  # whether its texts are the labels, not the codes
    by_code: bool = False  # whether its categories are the codes, not the labels
    fractions: bool = False  # a workbook's per-cent cells, which hold 0.148 and show 14.8%
    percentages: bool = False  # such cells, multiplied by 100 to go with others that were typed out
    factor: float = 1.0  # brings its numbers to the scale of another column
    row_numbers: bool = False  # a key that a database made up, and so no id unless it is asked for by name
    understood: tuple[str, ...] = ()  # marks that its reader takes up itself, and that are not reported as missing
    bounds_understood: bool = False  # likewise
    measure_of: tuple[str, str] | None = None  # it was gathered from the rows with this column and label
    notices: tuple[Finding, ...] = ()  # given only if the column is used

    def names(self, codes: Iterable[float]) -> dict[float, str]:
        """The label of each of these codes that has one. Codes that share a label stay apart."""
        named = {code: self.labels[code] for code in codes if code in self.labels}
        uses = Counter(label.casefold() for label in named.values())
        return {
            code: label
            if uses[label.casefold()] == 1
            else f"{label} ({code if isinstance(code, str) else code_text(code)})"
            for code, label in named.items()
        }

    def is_quantity(self, codes: Iterable[float]) -> bool:
        """Whether labelled codes are amounts with a few named values, such as ages with "95+", and not categories."""
        labels = [self.labels.get(code) for code in codes if not means_no_answer(self.labels.get(code, "?"))]
        return 2 * sum(label is None or is_number(label) for label in labels) >= len(labels)

    def meanings(self, codes: Iterable[float]) -> dict[float, str]:
        """If every one of these codes stands for another number, their labels: 2 for "no", or 1 for "250"."""
        answers = {code: self.labels.get(code, "?") for code in codes}
        if all(label.lower() in marks.ANSWERS for label in answers.values()) or all(map(is_number, answers.values())):
            return answers
        return {}
