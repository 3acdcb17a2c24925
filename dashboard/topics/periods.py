"""A survey over several periods."""

from typing import ClassVar

from dashboard.topics.topic import Topic


class Periods(Topic):
    columns = ("time",)
    needs: ClassVar = {"time": "a column of periods"}
