"""A survey's design, and the census that it is joined to."""

from dashboard.topics.topic import Topic


class Designs(Topic):
    columns = ("weight", "strata", "psu")
