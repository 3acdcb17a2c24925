"""What readers must be told before they rely on a fit, in plain words."""

from sae_core.ground.record import Record

_DOUBTS = {"composite-mse": "The margins of this method are rough."} | dict.fromkeys(
    ("zero-variance", "gvf-low", "few-replicates"), "These margins may be too small."
)


def concerns(record: Record) -> list[str]:
    lines = [] if record.converged else ["The model did not settle on an answer. Do not rely on these figures."]
    warned = [notice.code for notice in record.notices if notice.level == "warning"]
    if {"benchmarked", "benchmark-far"} & set(warned):
        lines.append("The estimates were moved far to meet a benchmark. Check that figure before relying on them.")
    return lines + list(dict.fromkeys(_DOUBTS[code] for code in warned if code in _DOUBTS))
