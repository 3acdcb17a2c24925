"""The several measures that one poverty fit holds."""

from sae_core.assess.places.grouping import averages, regrouped
from sae_core.ground.notices import InputError, listing, quoted
from sae_core.ground.record import Record
from sae_core.ground.spec.poverty import MEASURES
from sae_core.methods.poverty.measures import showing


def measures_of(record: Record) -> dict[str, str]:
    """Each one's key and label. Other fits have none."""
    return {key: measure.label for key, measure in MEASURES.items()} if "measures" in record.details else {}


def one_measure(record: Record, key: str) -> Record:
    """The same fit, as if that measure had been asked for. Give it a record on the data's own scale."""
    if key not in (held := measures_of(record)):
        remedy = f"Choose from {listing(held)}." if held else "Only a poverty fit has several."
        raise InputError(f"This fit has no measure {quoted(key)}. {remedy}")

    def switched() -> Record:
        shown = showing(record, key)
        return regrouped(shown, base=record.job.spec.base if averages(shown) else None)

    return record if key == record.job.spec.measure else record.once(("measure", key), switched)
