"""What a verdict rests on: the sums that this fit's files allowed, and what nothing in them could show."""

from collections.abc import Iterator

from sae_core.assess.judging.calibration import bias_of, left_out
from sae_core.ground.phrases import Phrase
from sae_core.ground.record import Record
from sae_core.methods.table import METHODS

_ENOUGH_AREAS = 10  # with fewer, the figures' scatter shows nothing


def checked(record: Record) -> Iterator[Phrase]:
    spec, table = record.job.spec, record.table
    if spec.direct:
        if table["sampled"].sum() >= _ENOUGH_AREAS and not spec.n_eff:
            yield Phrase("The survey's figures scatter at least as much as their errors say they must.")
        if spec.n and not spec.n_eff:
            yield Phrase("The errors agree with the sample sizes.")
        yield Phrase("No area's figure seems to be in another unit, to be a total of others, or to be a lost zero.")
    else:
        yield Phrase("The records show no weight or cluster that was left out.")
        if not spec.trials:
            yield Phrase("No respondent seems to be in the file twice.")
    if "boundaries" in record.job.inputs:
        yield Phrase("The survey's areas are on the map, and the shapes do not overlap.")
    if spec.time:
        yield Phrase("The areas and the units stay the same from period to period.")
    if spec.base:
        yield Phrase("The totals leave no area out.")
    if bias_of(record) is not None:
        yield Phrase("The estimates agree with the survey's own overall figure.")
    if left_out(record):
        yield Phrase("The ranges hold the survey's figures as often as they should when each is left out in turn.")


def unchecked(record: Record) -> Iterator[Phrase]:
    spec, table = record.job.spec, record.table
    yield Phrase("Nothing in the files can show a bias of the survey itself, such as whom it missed or who refused.")
    if spec.direct and not spec.n:
        yield Phrase("Without sample sizes, errors that are all too small by one factor would pass unseen.")
    elif spec.direct:
        yield Phrase("The survey's errors were taken to allow for its clusters and weights.")
    elif not (spec.psu or spec.replicate_weights):
        yield Phrase("If the respondents were drawn in clusters that the file does not show, the ranges are too short.")
    if METHODS[record.model].modelled and (~table["sampled"] & table["estimate"].notna()).any():
        yield Phrase("Areas that the survey missed are taken to be like those that it reached.")
    if spec.base:
        yield Phrase("The counts take as exact the number of people whom each rate is of.")
