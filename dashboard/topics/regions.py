"""The regions that areas belong to, and the people that a rate is of."""

from dashboard.topics.topic import Topic


class Grouping(Topic):
    columns = ("benchmark_region",)
