"""Checks that wait give what they would have given at once."""

import gc
import pickle
import weakref
from unittest import mock

import pandas as pd
import pytest

import sae_core as sae
from sae_core.ground.notices import Notices
from sae_core.ground.postponed import PatientNotices
from sae_core.result import record_of
from sae_core.study import figures
from tests.made import BASIC, survey


def count_those_before(notices):
    notices.info("counted", f"{len(notices)} came before.")


def spoilt():
    """With a code among its figures, errors far too large, and a covariate that is missing once."""
    table = survey(unsampled=0)
    table.loc[:2, "direct"], table.loc[9, "x"] = 999, None
    return table.assign(variance=1e6 * table["variance"])


def test_a_check_keeps_its_place_and_sees_only_what_came_before_it():
    notices = PatientNotices()
    notices.info("first", "One.")
    notices.later(count_those_before, notices)
    notices.info("last", "Two.")
    notices.later(count_those_before, notices)
    findings = notices.complete()
    assert [found.message for found in findings] == ["One.", "1 came before.", "Two.", "3 came before."]
    assert pickle.loads(pickle.dumps(findings)) == tuple(findings)


def test_an_interrupted_look_loses_no_check():
    notices = PatientNotices()
    notices.later(count_those_before, notices)
    notices.later(mock.Mock(side_effect=[KeyboardInterrupt, None]))
    notices.later(count_those_before, notices)
    findings = notices.complete()
    with pytest.raises(KeyboardInterrupt):
        len(findings)
    assert [found.message for found in findings] == ["0 came before.", "1 came before."]


def test_a_later_change_to_the_frame_does_not_reach_the_findings():
    with mock.patch.object(PatientNotices, "later", Notices.later):
        at_once = sae.fit(spoilt(), **BASIC).notices
    arrays = {name: column.to_numpy(copy=True) for name, column in spoilt().items()}
    result = sae.fit(table := pd.DataFrame(arrays, copy=False), **BASIC)
    arrays["x"][:5] = -999
    table.loc[:, ["direct", "variance"]] = survey(unsampled=0)[["direct", "variance"]]
    assert result.notices == at_once
    assert {"suspected-codes", "implausible-precision", "no-covariates"} <= {notice.code for notice in at_once}


def test_a_loop_that_reads_only_the_table_runs_no_sums_and_keeps_nothing():
    with mock.patch.object(figures, "check_rows") as check:
        result = sae.fit(survey(), **BASIC)
        assert len(result.table) == 64 and not check.called
        assert result.verdict and check.call_count == 1
    gc.disable()
    try:
        job = weakref.ref(record_of(sae.fit(survey(), **BASIC)).job.spec)
        assert job() is None
    finally:
        gc.enable()
