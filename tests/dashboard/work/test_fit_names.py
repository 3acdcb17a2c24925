"""A fit's name says how it differs from the first of its indicator."""

import pytest

from dashboard.work.fit_names import name_for
from sae_core.ground.job import Job
from sae_core.ground.spec.area import AreaSpec
from tests import made
from tests.three_ways import as_file

FILE = as_file("survey", made.survey(4))
FIRST = {"id": "area", "value": "diab2", "weight": "w", "time": "year", "covariates": ["x"], "model": "auto"}


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"weight": None}, "diab2, unweighted"),
        ({"time": None, "model": "fh"}, "diab2, Fay–Herriot"),
        ({"time": None}, "diab2, periods pooled"),
        ({"covariates": ["x", "z"]}, "diab2, with z"),
        ({"where": ["sex=f"]}, "diab2, sex=f"),
        ({"value": "asthma", "weight": None}, "asthma"),
    ],
)
def test_a_second_fit_is_named_by_its_difference(changes, expected):
    first, second = (Job.of(AreaSpec.from_options(FIRST | more), data=FILE) for more in ({}, changes))
    assert (name_for(first, []), name_for(second, [first])) == ("diab2", expected)
