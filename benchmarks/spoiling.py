"""Ways to spoil a sound fit's inputs, one fault at a time, as people do by accident.

Each takes the arguments of ``fit`` and a random generator. It gives the spoilt arguments, or None if it cannot apply.
"""

import numpy as np
import pandas as pd


def _with(arguments, **columns):
    return arguments | {"data": arguments["data"].assign(**columns)}


def _errors(change):
    return lambda arguments, random: _with(arguments, se=change(arguments["data"]))


def _some(table, random, share):
    return random.random(len(table)) < share


def _is_rate(arguments):
    return arguments["direct"] == "rate"


def _logit_errors(arguments, random):
    table = arguments["data"]
    return (
        _with(arguments, se=100 * table["se"] / (table["rate"] * (100 - table["rate"])))
        if _is_rate(arguments)
        else None
    )


def _zeros(hide):
    def spoil(arguments, random):
        zero = arguments["data"][arguments["direct"]] == 0
        return hide(arguments, zero) if zero.any() else None

    return spoil


def _blank(arguments, rows, mark=np.nan):
    table, figure = arguments["data"], arguments["direct"]
    return _with(arguments, **{figure: table[figure].astype(object).mask(rows, mark)}, se=table["se"].mask(rows))


def _blanks_as_zeros(arguments, random):
    table, figure = arguments["data"], arguments["direct"]
    return _with(arguments, **{figure: table[figure].fillna(0)}, se=table["se"].fillna(0))


def _code(code):
    def spoil(arguments, random):
        table, figure = arguments["data"], arguments["direct"]
        rows = table[figure].isna() & _some(table, random, 0.5)
        return _with(arguments, **{figure: table[figure].mask(rows, code)}, se=table["se"].mask(rows, code))

    return spoil


def _doubled(arguments, random):
    return arguments | {"data": pd.concat([arguments["data"]] * 2)}


def _doubled_under_new_ids(arguments, random):
    def twice(table):
        return pd.concat([table, table[: len(table) // 4].assign(area=lambda rows: rows["area"] + "b")])

    return (
        None
        if "time" in arguments
        else arguments | {role: twice(arguments[role]) for role in ("data", "covariate_table")}
    )


def _shifted(arguments, random):
    areas = np.unique(arguments["covariate_table"]["area"])
    return _with(arguments, area=arguments["data"]["area"].map(dict(zip(areas, np.roll(areas, 1), strict=True))))


def _shuffled(arguments, random):
    areas = np.unique(arguments["covariate_table"]["area"])
    return _with(
        arguments, area=arguments["data"]["area"].map(dict(zip(areas, random.permutation(areas), strict=True)))
    )


def _sorted_alone(arguments, random):
    table, figure = arguments["data"], arguments["direct"]
    return _with(arguments, **{figure: np.sort(table[figure].to_numpy())})


def _parent(share):
    def spoil(arguments, random):
        if "time" in arguments:
            return None
        table, facts, figure = arguments["data"], arguments["covariate_table"], arguments["direct"]
        part = slice(int(share * len(table)))
        seen = table[part].assign(people=facts["people"][part]).dropna(subset=figure)
        weights = seen["people"] / seen["people"].sum()
        row = {
            "area": "X1",
            figure: weights @ seen[figure],
            "se": np.hypot.reduce(weights * seen["se"]),
            "n": seen["n"].sum(),
        }
        whole = facts[part].mean(numeric_only=True).to_dict() | {"area": "X1", "people": facts["people"][part].sum()}
        added = {"data": pd.DataFrame([row]), "covariate_table": pd.DataFrame([whole])}
        return arguments | {role: pd.concat([arguments[role], rows]) for role, rows in added.items()}

    return spoil


def _unit(factor, share=None):
    def spoil(arguments, random):
        table, figure = arguments["data"], arguments.get("direct") or arguments["value"]
        if share is None and "time" not in arguments:
            return None
        areas = table["area"].unique()
        rows = (
            table["year"] == table["year"].max()
            if share is None
            else table["area"].isin(areas[_some(areas, random, share)])
        )
        by = np.where(rows, factor, 1)
        return _with(arguments, **{column: table[column] * by for column in (figure, "se") if column in table})

    return spoil


def _counts(arguments, random):
    table = arguments["data"]
    people = table["area"].map(arguments["covariate_table"].set_index("area")["people"]) / 100
    return _with(arguments, rate=table["rate"] * people, se=table["se"] * people) if _is_rate(arguments) else None


def _per_thousand(arguments, random):
    table = arguments["data"]
    return _with(arguments, rate=10 * table["rate"], se=10 * table["se"]) if _is_rate(arguments) else None


def _base(change):
    def spoil(arguments, random):
        facts = arguments["covariate_table"]
        return arguments | {"covariate_table": facts.assign(people=change(facts["people"], random))}

    return spoil


def _complements(arguments, random):
    table = arguments["data"]
    turned = table["area"].isin(table["area"].unique()[: table["area"].nunique() // 6])
    return _with(arguments, rate=table["rate"].mask(turned, 100 - table["rate"])) if _is_rate(arguments) else None


def _lowest_withheld(arguments, random):
    figures = arguments["data"][arguments["direct"]]
    return _blank(arguments, figures <= figures.quantile(0.3))


def _sample_as_base(arguments, random):
    return _with(arguments, asked=arguments["data"]["n"].fillna(0)) | {"base": "asked"}


def _answers(change):
    def spoil(arguments, random):
        answers = arguments["data"]["y"]
        return _with(arguments, y=change(answers, random)) if answers.isin((0, 1)).all() else None

    return spoil


def _without(option, columns=()):
    def spoil(arguments, random):
        spoilt = arguments | {option: None, "data": arguments["data"].drop(columns=list(columns), errors="ignore")}
        return spoilt if arguments.get(option) else None

    return spoil


def _amounts_in_another_unit(arguments, random):
    return None if arguments["data"]["y"].isin((0, 1)).all() else _unit(12, 0.2)(arguments, random)


OF_TABLES = {
    **{f"errors times {by}": _errors(lambda table, by=by: table["se"] * by) for by in (3, 10, 100)},
    **{f"errors over {by}": _errors(lambda table, by=by: table["se"] / by) for by in (3, 10, 100)},
    "variances as errors": _errors(lambda table: table["se"] ** 2),
    "errors as variances": lambda arguments, random: arguments | {"se": None, "variance": "se"},
    "the answers' spread as errors": _errors(lambda table: table["se"] * np.sqrt(table["n"])),
    "errors of logits": _logit_errors,
    "zeros blanked": _zeros(_blank),
    "zeros as dashes": _zeros(lambda arguments, zero: _blank(arguments, zero, "-")),
    "rows of zeros removed": _zeros(lambda arguments, zero: arguments | {"data": arguments["data"][~zero]}),
    "blanks filled with 0": _blanks_as_zeros,
    "blanks coded 99 or 9999": lambda arguments, random: _code(99 if _is_rate(arguments) else 9999)(arguments, random),
    "rows doubled": _doubled,
    "some rows doubled under new ids": _doubled_under_new_ids,
    "ids shifted by one": _shifted,
    "ids shuffled": _shuffled,
    "the figures sorted alone": _sorted_alone,
    "a row for the whole": _parent(1),
    "a row for a region": _parent(0.3),
    "some rows over 100": _unit(0.01, 0.15),
    "some rows times 10": _unit(10, 0.15),
    "one period over 100": _unit(0.01),
    "one period times 10": _unit(10),
    "counts in place of rates": _counts,
    "rates per 1,000": _per_thousand,
    "the base in thousands": _base(lambda people, random: (people / 1000).round()),
    "some bases missing": _base(lambda people, random: people.mask(_some(people, random, 0.2))),
    "margins as errors": _errors(lambda table: 1.96 * table["se"]),
    "one region's complement": _complements,
    "the lowest figures withheld": _lowest_withheld,
    "the sample as the base": _sample_as_base,
}
OF_RECORDS = {
    "the weight not named": _without("weight"),
    "the weight's column removed": _without("weight", ["k9"]),
    "probabilities in place of weights": lambda arguments, random: _with(arguments, k9=1 / arguments["data"]["k9"]),
    "the clusters not named": _without("psu"),
    "records doubled": _doubled,
    "records' ids shifted by one": _shifted,
    "answers coded 1 and 2": _answers(lambda answers, random: 2 - answers),
    "refusals coded 9": _answers(lambda answers, random: answers.mask(_some(answers, random, 0.03), 9)),
    "some areas' amounts times 12": _amounts_in_another_unit,
}
