"""How the estimates were made, written from the fit for readers who are not statisticians."""

import pandas as pd

from sae_core.assess.parts.focus import unfocused
from sae_core.ground.phrases import Phrase
from sae_core.ground.record import Record
from sae_core.ground.spec.common import Assessment
from sae_core.ground.spec.poverty import MEASURES
from sae_core.methods.entry import Method
from sae_core.methods.table import METHODS
from sae_core.present.view.language import Language
from sae_core.present.view.shown import groups_of, level_text

_TRANSFORMS = {
    "arcsine": Phrase(
        "Rates were modelled on a scale that keeps them between none and all, so intervals may be lopsided."
    ),
    "logit": Phrase("Rates were modelled as odds, which keeps them in range, so intervals may be lopsided."),
    "log": Phrase(
        "Values were modelled on a scale of ratios, which keeps them positive, so intervals may be lopsided."
    ),
}
_BY_THE_LINE = ("head-count", "gap", "severity")
_TEXTBOOK = "Rao, J. N. K. and Molina, I. (2015). Small Area Estimation, 2nd edition. Wiley."
_SOURCES = {
    "Fay, R. E. and Herriot, R. A. (1979). Estimates of income for small places: an application of James-Stein "
    "procedures to census data. Journal of the American Statistical Association 74, 269–277.": (
        "auto fh mml sfh sc car exponential measurement-error"
    ),
    "Benedetti, R., Piersimoni, F., Pratesi, M., Salvati, N. and Suesse, T. (2024). Handling out-of-sample areas to "
    "estimate the unemployment rate at local labour market areas in Italy.": "mml sfh sc",
    "Mehrabi, Kavousi and Soltani-Kermanshahi (2022). Sampling variance estimation method and precision of small area "
    "estimation in the exponential spatial structure. Journal of Biostatistics and Epidemiology 8, 258–268.": (
        "exponential"
    ),
    "Ybarra, L. M. and Lohr, S. L. (2008). Small area estimation when auxiliary information is measured with error. "
    "Biometrika 95, 919–931.": "measurement-error",
    "Čiginas, A. (2020). Adaptive composite estimation in small domains.": (
        "area-weight common-weight ssd adaptive-ssd rank"
    ),
    "Moretti, A. and Whitworth, A. (2023). Estimating the uncertainty of a small area estimator based on a "
    "microsimulation approach. Sociological Methods & Research 52, 1785–1815.": "ipf",
    "Molina, I. and Rao, J. N. K. (2010). Small area estimation of poverty indicators. Canadian Journal of Statistics "
    "38, 369–385.": "poverty",
    "Rao, J. N. K. and Yu, M. (1994). Small area estimation by combining time series and cross-sectional data. "
    "Canadian Journal of Statistics 22, 511–528.": "rao-yu st",
    "Marhuenda, Y., Molina, I. and Morales, D. (2013). Small area estimation with spatio-temporal Fay-Herriot models. "
    "Computational Statistics and Data Analysis 58, 308–325.": "st",
    "D'Aló, M., Falorsi, S. and Solari, F. (2017). Space-time unit-level EBLUP for large data sets.": "unit",
}


def references(record: Record) -> list[str]:
    return sorted([_TEXTBOOK, *(source for source, methods in _SOURCES.items() if record.model in methods.split())])


def how_it_works(method: Method) -> Phrase:
    opening = "The recommended method" if method.recommended else f"The method ({method.title})"
    sentence = f"{opening} {method.sentence[0].lower()}{method.sentence[1:]}"
    return Phrase(sentence)


def phrases_of_tables() -> list[Phrase]:
    """Those that the tables of methods and measures hold as plain text. The catalogues list them too."""
    texts = [text for method in METHODS.values() for text in (method.basis, method.borrows_from)]
    texts += [text for measure in MEASURES.values() for text in (measure.label, measure.definition)]
    return [*map(how_it_works, METHODS.values()), *map(Phrase, filter(None, texts))]


def by_area(record: Record) -> bool:
    """False for a national survey, whose records name no area."""
    record = unfocused(record)
    return bool((record.whole or record).table["sampled"].any())


def reach(record: Record, sampled: pd.Series, say: Language, period: str = "") -> str:
    surveyed, areas = int(sampled.sum()), len(sampled)
    if not by_area(record):
        return say("The survey is national: its records name no area.")
    if surveyed == areas > 1:
        if period:
            return say("The survey reached all {areas:,} areas in {period}.", areas=areas, period=period)
        return say("The survey reached all {areas:,} areas.", areas=areas)
    if period:
        return say(
            "The survey reached {surveyed:,} of the {count:,} area in {period}.",
            "The survey reached {surveyed:,} of the {count:,} areas in {period}.",
            surveyed=surveyed,
            count=areas,
            period=period,
        )
    return say(
        "The survey reached {surveyed:,} of the {count:,} area.",
        "The survey reached {surveyed:,} of the {count:,} areas.",
        surveyed=surveyed,
        count=areas,
    )


def data_in_words(record: Record, say: Language) -> list[str]:
    """For one period."""
    lines = [reach(record, record.table["sampled"], say, "".join(record.part))]
    if by_area(record):
        lines.append(
            say("In a small area the survey has few respondents, so its own figure there can be far off by chance.")
        )
    if (line := record.parameters.get("line")) is not None and record.job.spec.measure in _BY_THE_LINE:
        lines.append(say("The poverty line is {line}.", line=say.number(line, ",.0f" if line > 99 else ",.2f")))
    return lines + ([say(definition)] if (definition := record.job.spec.definition) else [])


def _intervals(record: Record, say: Language) -> str:
    level, held = level_text(record, say), 100 * record.level
    if METHODS[record.model].uses_own_sample and "replicates" not in record.parameters:
        how = say("Each estimate has a {level} interval, worked out from the model.", level=level)
    else:
        how = say(
            "Each estimate has a {level} interval, worked out by simulating the survey {times:,} times.",
            level=level,
            times=Assessment.within(record.job.spec).replicates,
        )
    meaning = say("If the model is sound, about {held:g} of every 100 such intervals hold the true value.", held=held)
    return f"{how} {meaning}"


def model_in_words(record: Record, say: Language) -> list[str]:
    spec, lines = record.job.spec, [say(how_it_works(METHODS[record.model]))]
    if METHODS[record.model].recommended:
        lines[0] += " " + say("It is a Bayesian area-level model, which extends that of Fay and Herriot.")
    terms = [term for term in record.coefficients.index[1:] if "intercept" not in term]
    if used := list(dict.fromkeys(term.split(" @ ")[0].split("[")[0].replace("_", " ") for term in terms)):
        lines.append(say("The covariates, facts known from outside the survey, were: {names}.", names=used))
    elif len(record.coefficients):
        lines.append(say("No covariates were used."))
    if spec.nested_in:
        lines.append(say("The areas of a region share a level of their own."))
    if "population" in record.job.inputs:
        lines.append(say("Each class of the population was estimated, and then weighted by its size in the area."))
    if groups_of(record):
        lines.append(say("The groups were estimated in one model, and add up to everyone."))
    if record.scale.transform in _TRANSFORMS:
        lines.append(say(_TRANSFORMS[record.scale.transform]))
    if spec.benchmarked:
        lines.append(say("The estimates were then adjusted to agree with the published figure for the larger region."))
    return lines + ([_intervals(record, say)] if record.table["lower"].notna().any() else [])


def method_in_words(record: Record, say: Language) -> list[str]:
    """For one period."""
    return data_in_words(record, say) + model_in_words(record, say)
