"""What readers are told of a finding, and the refits that mend one, where several places raise it."""

from sae_core.ground.findings import Answer, Finding, Gravity
from sae_core.ground.messages import Message
from sae_core.ground.phrases import Phrase

TOO_SMALL = Phrase("These margins may be too small.")
ROUGH = Phrase("These margins are rough.")
UNSETTLED = Phrase("The model did not settle on an answer. Do not rely on these figures.")
MOVED_FAR = Phrase("The estimates were moved far to meet a benchmark. Check that figure before relying on them.")
WRONG_AREAS = Phrase("The figures may be on the wrong areas. Check the area codes.")
CODED_ANSWERS = Phrase("Answers coded 1 and 2 were averaged as amounts. Check that before relying on these figures.")
POVERTY_MISFIT = Phrase("The model does not reproduce the survey's own poverty rate. Do not rely on these figures.")
CODES_COUNTED = Phrase("Some values look like codes for a missing answer, yet were counted as numbers. Check them.")
IMPOSSIBLE_MARGINS = Phrase("The survey's margins of error look impossible, so these margins may be wrong.")
MISREAD_MARGINS = Phrase("The survey's margins of error may have been misread.")
LINE_OUTSIDE = Phrase("The poverty line lies outside all the survey's incomes. Check it before relying on these.")
UNSUITED = Phrase("This model does not suit this survey: its figures may be biased, and its margins small.")
IMPOSSIBLE_RANGES = Phrase("Some ranges reach impossible values, so the model does not suit these figures.")
MERGED = Phrase("Different places that share a code or a name were merged into one. Check them.")
WRONG_NEIGHBOURS = Phrase("The list of neighbours disagrees with the map, so areas may borrow from the wrong ones.")
UNWEIGHTED = Phrase("The survey seems to have weights that were not used, so these figures may be biased.")
CENSUS_SHORT = Phrase("The census seems incomplete, so counts may be too low.")
UNRAKED = Phrase("Some areas could not be matched to their census profile. Their figures may be off.")
CENSUS_DIFFERS = Phrase("The survey and the census disagree on some covariates, which can bias every figure.")
UNLIKE = Phrase("Some areas that the survey missed are unlike any that it reached. Their figures may be far off.")
MOVED_TOGETHER = Phrase("The model understates how much all areas rose or fell together.")
ONE_TREND = Phrase("The model gives all areas one trend, so the margins of changes may be too small.")
OWN_TRENDS = Phrase("The model understates how far areas move over several periods.")
OVERLAP = Phrase("The periods overlap, which the model was not told, so its margins may be too small.")
BOUNDED = Phrase("For some areas the survey gives only a bound. Their true figures may lie far beyond it.")
LOW_MEDIANS = Phrase("These medians may run a little low.")
PROFILE_ONLY = Phrase("These figures rest on each area's census profile alone, and have no margins of error.")
PERIOD_UNITS = Phrase("One period's figures are far out of scale with the next's. Check their units.")
STRAY_PERIOD = Phrase("One period has hardly any survey figures. Check that it is not a slip.")
ROUGH_METHOD = Phrase("The margins of this method are rough.")
NO_MARGINS = Phrase("These figures have no margins of error, so nobody can tell how sure they are.")
NO_ESTIMATE = Phrase("Some areas have no estimate, and are left out of every total.")
MAY_BE_BIASED = Phrase("These figures may be biased.")
COUNTED_TWICE = Phrase("Some areas seem to lie within others, so people may be counted twice.")
COUNTS_UNSURE = Phrase("The counts may be in the wrong units. Check them before relying on them.")

USE_AUTO = Answer("Refit with the recommended model, auto.", {"model": "auto"})
USUAL_REPLICATES = Answer("Refit with the usual number of replicates.", {"replicates": None})
OWN_MOVEMENT = Answer("Refit so that each area may move on its own.", {"interaction": "auto"})
NO_BENCHMARK = Answer(
    "Check the benchmark's figure and its units, or refit without it.",
    dict.fromkeys(("benchmark", "benchmark_column", "benchmark_region", "benchmark_se")),
)


def shared_respondents(correlation: float) -> Answer:
    return Answer("Refit, allowing for the respondents that the periods share.", {"error_correlation": correlation})


def nest_in(region: str | None) -> tuple[Answer, Answer]:
    """For a fit by auto, and for one by another model."""
    return (
        Answer("Refit with the regions in the model.", {"nested_in": region}),
        Answer(
            "Refit with the recommended model, auto, and the regions in it.", {"model": "auto", "nested_in": region}
        ),
    )


COMMON_TREND = Finding(
    "common-trend",
    Gravity.STOP,
    Message.of(
        "The model gives all areas the same trend, so an area's change differs from the others' only through its "
        "covariates and its own sample. If areas have trends of their own, the intervals of changes are far too short.",
    ),
    ONE_TREND,
    (OWN_MOVEMENT,),
)
