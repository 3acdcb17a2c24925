"""What a column's name suggests."""

import re
import unicodedata
from collections.abc import Collection, Iterable
from functools import lru_cache

_ACS = re.compile(r"(\w+_\d{3,4}P?)([EM])")
_LIMIT = r"( \d\d)?( (confidence|conf|credible))?( (limit|bound|ci|cl|interval)s?)*"
# In the order in which they are tried: 'relative standard error' is no standard error.
PRECISION = {
    "cv": r"cv|rse|coef(ficient)?( of)? var(iation)?|rel(ative)? (std ?err(or)?|standard error|se)",
    "lower": rf"(ci|conf|cl)( \d\d)? (l|lo|low|lower|lb|min)|(lower|l[cb]|lc[il]|ll|lwr|lo){_LIMIT}|"
    r"low (confidence|ci|limit|\d\d)|low$",
    "upper": rf"(ci|conf|cl)( \d\d)? (u|hi|high|upp?|upper|ub|max)|(upper|u[cb]|uc[il]|ul|upr|upp|hi){_LIMIT}|"
    r"high (confidence|ci|limit|\d\d)|high$",
    "moe": r"moe|margin of error|(?<!profit )(?<!vote )margin$|half ?width|conf$",
    "se": r"se|sem|stderr|std ?err(or)?|s e|standard error|sd|erreur type|"
    r"error (estandar|tipico)|erro padrao|standardfehler",
    "variance": r"var|variance|vardir|psi|varianza|varianz|v ?(est|hat|dir|direct)|^v$",
    "n_eff": r"n ?eff|eff n|effective (sample )?(size|n)|effsample",
}
_FILLER = r"rate|estimate|est|direct|dir|pct|percent|percentage|share|mean|value|data|obs|sampling|of|the|for|"
_FILLER += r"confidence|interval|limit|bound|ci|99 [589]|(80|90|95|99)( 0)?"
DIRECT = r"direct( est(imate)?)?( \d)?|dir|estimate|est|y|yi|(data |obs )?value"
FIGURE = r"rate|estimate|est|prevalence|mean|median"
SAMPLE_SIZE = (
    r"n|ni|nd|n i|(unweighted )?(sample|samp) ?(size|n|count)?|respondents|n ?(obs|resp|sample)|"
    r"(\w+ )?(muestra|amostra|echantillon|stichprobe\w*|campione)|fallzahl|observations|obs|"
    r"unweighted (n|base|count)|(\w+ )*(interviewed|surveyed|sampled|respondents)"
)
POPULATION = (
    r"(tot(al)? ?)?(pop|population|residents|inhabitants)( (size|total|count|\d\d(\d\d)?))?|total ?pop\w*|poblacion"
)
WEIGHT_SUM = r"weight sum|sum of weights|sum weights?"
COUNTS = r"count|cases|events|n \w+"
WEIGHT = (
    r"\w*(weights?|wgts?|wght)|wts?|pwta?|\w*(per|hh|fin|final|llcp|samp|asec)wt|wt(mec|int|fa|finl)\w*|pw|p?wgtp|"
    r"[hm]?v 005|fexp|expansion|factor( de)? exp\w*|^factor$|fac|peso|pond\w*|poids|\w*gewicht|(db 090|rb 050|pb 040)"
)
BODY_WEIGHT = r"birth\w*|body\w*|kg|lbs?|grams?|over\w*|under\w*|gain|loss|for (age|height)"
STRATA = r"(\w+ )?(strata|stratum|strat|estrato|strate)( (id|no|code))?|ststr|sdmvstra|[hm]?v 022"
PSU = r"(\w+ )?(psu|cluster|upm|conglomerado|grappe)( (id|no|number|code))?|sdmvpsu|ea( id)?|[hm]?v 0[02]1"
BACKGROUND = r"age|sex|gender|race|ethnicity|urban|rural|(hh|household|eq) ?size|ssu|fpc( \d)?"
AREA_CODE = r"fips|geo ?id|geocode|geo code|dguid|gss|lad \d\d cd|nuts( \d)?( id)?|location ?id|geo"
AREA = r"area|domain|zone|geography|\w*district\w*|county|municipality|tract|puma|ward|commune"
LABEL = r"id|code|cd|fips|geoid|fp|serial|year|zip|postcode|(no|nr|num|number)$|"
LABEL += r"(hh|hhld|p|pers|person|resp|case|ind|house|household|u|s)(id|no)|serialno"
GEOMETRY = (
    r"aland|awater|land area|water area|area (sq )?(km|mi|ha|land|water)\w*|shape (area|leng\w*)|st (area|length\w*)|"
    r"(?<!per )sq ?(km|mi)|perimeter|^area$|(intpt)?(lat|lon|long|lng)|latitude|longitude|easting|northing|"
    r"[xy] (km|coord)|bng [en]"
)
# The survey's own by-products, and what other estimators made of it.
DERIVED = (
    r"ci|limit|bound|logit|interval|relative|deff|deft|design effect|unit variance|covariance|successes|"
    r"numerator|denominator|rank|^z score$|^(quartile|quintile)$|^size$|pop share|direct"
)
MODELLED = (
    r"true|truth|synth\w*|e?blup|ebp|eb|hb|fh|sae|model(l?ed)?|pred(icted|iction)?|fitted|smooth(ed)?|posterior|"
    r"composite|r?mse|gamma|shrinkage|resid(ual)?"
)


@lru_cache(maxsize=20_000)
def words(column: str) -> str:
    """
    >>> words("LowerCI95 (%)"), words("ALAND10")
    ('lower ci 95', 'aland 10')
    """
    plain = "".join(letter for letter in unicodedata.normalize("NFKD", column) if not unicodedata.combining(letter))
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])|(?<=\d)(?=\D)|(?<=\D)(?=\d)", " ", plain)
    return re.sub(r"[\W_]+", " ", spaced.lower()).strip()


def has(pattern: str, column: str) -> bool:
    return bool(re.search(rf"\b({pattern})\b", words(column)))


def called(pattern: str, columns: Iterable[str]) -> list[str]:
    return [column for column in columns if re.fullmatch(pattern, words(column))]


@lru_cache(maxsize=20_000)
def precision_kind(column: str) -> str | None:
    """One of PRECISION, where the name says so."""
    if acs := _ACS.fullmatch(column):  # the American Community Survey's names
        return "moe" if acs[2] == "M" else None
    if has(r"unit variance|r?mse", column):
        return None
    return next((kind for kind, pattern in PRECISION.items() if has(pattern, column)), None)


@lru_cache(maxsize=20_000)
def stem(column: str) -> str:
    """The name without its words for a precision."""
    if acs := _ACS.fullmatch(column):
        return acs[1]
    kind = precision_kind(column)
    return " ".join(re.sub(rf"\b({PRECISION[kind]})\b", "", words(column)).split()) if kind else words(column)


@lru_cache(maxsize=20_000)
def subject(column: str) -> str:
    """What the column is about: '' for 'estimate' and for '95% margin of error'."""
    return " ".join(re.sub(rf"\b({_FILLER})\b", "", stem(column)).split())


def twin(column: str, columns: Collection[str]) -> str | None:
    """The other of an estimate and its margin, as tidycensus names them.

    >>> twin("povE", ["povE", "povM"]), twin("povM", ["povE", "povM"]), twin("popM", ["popM", "popF"])
    ('povM', 'povE', None)
    """
    other = column[:-1] + {"E": "M", "M": "E"}.get(column[-1:], column[-1:])
    return other if other != column and other in columns else None


def per_many(column: str) -> float | None:
    """
    >>> per_many("deaths per 100,000"), per_many("rate_per_1000"), per_many("per capita")
    (100000.0, 1000.0, None)
    """
    spelled = re.sub(r"\b(thousand|mille|mil)\b", "1000", words(column.replace("‰", " per 1000")))
    named = re.search(r"\b(?:per|pour|por|cada|je|pro) (?:(\d+) (?=1000\b))?(10*(?: 000)*)( k)?\b", spelled)
    many = int(named[1] or 1) * float(named[2].replace(" ", "")) * (1000 if named[3] else 1) if named else 0
    return many if many >= 1000 else None


def margin_level(column: str) -> float | None:
    """As in '95% margin of error', and in the 'conf' of the UK's Nomis."""
    named = None if _ACS.fullmatch(column) else re.search(r"\b(99 [589]|80|90|95|99)\b", words(column))
    return round(float(named[1].replace(" ", ".")) / 100, 3) if named else 0.95 if has("conf$", column) else None
