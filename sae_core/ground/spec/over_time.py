"""The options of an area-level fit over time."""

from dataclasses import dataclass

from sae_core.ground.messages import keyword, offer
from sae_core.ground.notices import InputError
from sae_core.ground.spec.benchmarks import refuse_over_time
from sae_core.ground.spec.options import Options, choice, column, option

_BENCHMARKS = ("benchmark", "benchmark_column")


@dataclass(frozen=True)
class OverTime(Options):
    time: str | None = column("Period", "column of periods, for a fit over time")
    error_correlation: float | None = option(
        "number",
        "Correlation of errors between periods",
        "correlation of an area's sampling errors from one period to the next, as in a rotating panel or "
        "overlapping windows (default: none)",
        between=(-1, 1),
        after="time",
    )
    time_effects: str = choice(
        "An area's own movements",
        "whether an area's movements carry over from period to period",
        {
            "ar1": ("Carry over (AR1)", "An area that is up in one period tends to be up in the next."),
            "iid": ("Are independent", "Each period's movement is new."),
        },
        after="time",
    )
    redrawn: str = choice(
        "Areas whose rows stop or start",
        "whether an area did not exist before its first row and after its last, so that it has no base then",
        {"auto": "Were redrawn, if their bases show it", "yes": "Were redrawn", "no": "Were only missed by the survey"},
        after="time",
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.error_correlation is not None and not self.time:
            raise InputError(
                keyword("error_correlation")
                + " is between periods. Name their column"
                + offer("time")
                + ", or leave it out."
            )
        if self.time and any(getattr(self, name, None) is not None for name in _BENCHMARKS):
            raise refuse_over_time()
