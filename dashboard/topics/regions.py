"""The regions that areas belong to, and the people that a rate is of."""

from dashboard.choices import Choices
from dashboard.topics.topic import Topic


class Grouping(Topic):
    columns = ("benchmark_region", "region", "base")

    def corrected(self, choices: Choices, name: str) -> None:
        if name in ("data", "direct", "value"):  # another indicator is a rate of something else
            choices.options |= {"base": None, "per": None}
