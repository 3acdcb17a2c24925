"""The checks of a poverty map, from what its fit recorded."""

from sae_core.assess.checks.check import Check
from sae_core.ground.record import Record


def poverty_checks(record: Record) -> list[Check]:
    if "incomes" not in record.details:
        return []
    warned = {notice.code: notice.message for notice in record.notices if notice.level == "warning"}
    incomes, covariates = record.details["incomes"].iloc[0], record.details["covariates"]

    def check(title: str, code: str, sound: str, statistic: float) -> Check:
        table = covariates if code == "census-differs" else None
        return Check(title, warned.get(code, sound), code in warned, statistic, table=table)

    alike = (
        "No covariate is distributed differently in the two files, beyond chance. The table has each one's widest gap."
    )
    normal = (
        f"After the transform they are near normal (skewness {incomes['skewness']:.2f}, excess kurtosis "
        f"{incomes['kurtosis']:.2f}), as the model takes them to be."
    )
    if record.job.spec.options().get("transform") == "auto":
        normal = "Their law was taken from the survey, for each level of the prediction, so they need not be normal."
    seen, expected = incomes["survey_head_count"], incomes["model_head_count"]
    agreed = f"The model expects {expected:.1%} of the survey's own sample to be poor, and {seen:.1%} are."
    found = [
        check("The survey against the census", "census-differs", alike, covariates["z"].abs().max()),
        check("The households' errors", "not-normal", normal, incomes["skewness"]),
        check("The survey's own poverty rate", "poverty-misfit", agreed, expected - seen),
    ]
    return found[covariates.empty :]
