"""Words for readers: a whole sentence as a template with named values, so that it can be translated."""


class Phrase:
    """
    >>> str(Phrase("{missed:,} areas have no survey figure.", missed=1200))
    '1,200 areas have no survey figure.'
    """

    def __init__(self, template: str, /, **values: str | float) -> None:
        self.template, self.values = template, values

    def __str__(self) -> str:
        return self.template.format_map(self.values)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Phrase) and (self.template, self.values) == (other.template, other.values)

    def __hash__(self) -> int:
        return hash(self.template)
