"""The table of methods, and what it lets each method be given."""

from dataclasses import fields

import pytest

import sae_core as sae
from sae_core.methods.table import METHODS
from tests import made


@pytest.mark.parametrize("method", METHODS.values(), ids=METHODS)
def test_an_entry_names_real_options_and_a_function(method):
    assert {*method.options, *method.tolerates} <= {item.name for item in fields(method.spec)}
    assert callable(method.load())


def test_an_option_of_another_method_is_refused_unless_scripts_already_give_it():
    table = made.survey()
    with pytest.raises(sae.InputError, match=r"covariate_variance does not apply to the model fh.*measurement-error"):
        sae.fit(table, **made.BASIC, covariate_variance={"x": "n"})
    made.same(sae.fit(table, **made.BASIC, delta=2, risk="full", range_km=5), sae.fit(table, **made.BASIC))


def test_an_unknown_model_is_refused_when_it_is_planned():
    project = sae.Project()
    project.add("first", result := sae.fit(made.survey(), **made.BASIC))
    assert project.results["first"] is result
    with pytest.raises(sae.InputError, match=r"model is 'best'\. Use one of"):
        project.plan("second", "first", model="best")
