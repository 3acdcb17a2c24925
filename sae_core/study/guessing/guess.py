"""A look at a table as it goes on: the options that are sure, and questions in place of those that are not."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from sae_core.ground.findings import Answer, Finding, Gravity
from sae_core.ground.messages import Message, Text
from sae_core.ground.phrases import Phrase
from sae_core.read.tables.table import Table
from sae_core.study.guessing import values

_UNANSWERED = Phrase("It is not yet known how the survey's table is to be read.")


@dataclass
class Guess:
    table: Table
    told: Mapping[str, object]  # None where the user said that there is none
    sure: dict[str, object] = field(default_factory=dict)
    proposed: dict[str, object] = field(default_factory=dict)  # harmless choices, which a question may change
    questions: list[Finding] = field(default_factory=list)
    apart: set[str] = field(default_factory=set)  # columns that have a use, although no option names them

    @property
    def options(self) -> dict[str, object]:
        return {**self.proposed, **self.sure, **self.told}

    def column(self, option: str) -> str | None:
        """As the table spells it."""
        named = self.options.get(option)
        return self.table.find(named) if isinstance(named, str) else None

    def settle(self, found: Mapping[str, object]) -> None:
        self.sure |= {name: value for name, value in found.items() if value is not None and name not in self.told}

    def ask(self, code: str, question: str, why: Text, answers: Iterable[Answer], needed: bool = True) -> None:
        """Nothing can be fitted until a ``needed`` question is answered."""
        gravity = Gravity.STOP if needed else Gravity.CAUTION
        self.questions.append(Finding(code, gravity, Message.of(why), _UNANSWERED, tuple(answers), question))

    def free_columns(self) -> list[str]:
        named = (
            item
            for option, value in self.options.items()
            for item in (value if isinstance(value, list | tuple) else [value])
            if isinstance(item, str) and option not in ("model", "accept", "missing", "zero", "drop")
        )
        parts = (part for item in named for part in (item, item.partition("=")[0], *item.split(",")))
        taken = self.apart | {column for column in parts if column in self.table.columns}
        taken |= {self.column(option) or "" for option in ("direct", "value", "weight", "time", "n")}
        return [column for column in values.columns_tried(self.table) if column not in taken]
