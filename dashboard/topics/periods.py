"""A survey over several periods."""

from dashboard.topics.topic import Topic


class Periods(Topic):
    columns = ("time",)
