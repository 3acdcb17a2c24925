"""Work that is kept: between tabs, across restarts, and when the disk lets us down."""

import gc
import os
import sys
import time
import weakref
from dataclasses import replace

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import sae_core as sae
from dashboard.autosave import Tab
from dashboard.kept_work import browser_work as shelves
from dashboard.kept_work import folders, saved_forms, saved_notes
from dashboard.kept_work.browser_work import Shelf
from dashboard.kept_work.folders import WorkStore
from dashboard.work.draft import Draft
from sae_core.ground.job import Job
from sae_core.ground.spec.area import AreaSpec
from sae_core.running import run_job
from tests import made

TABLE = made.survey(5)


@pytest.fixture(autouse=True)
def no_lull(monkeypatch):
    monkeypatch.setattr(shelves, "_LULL", 0)
    monkeypatch.setattr(shelves, "_RETRY_AFTER", 0)


@pytest.fixture
def store(tmp_path):
    return WorkStore(tmp_path / "kept")


def run(tab):
    """One run of a page, and the saving that follows it."""
    with tab.running():
        pass
    tab.shelf.wait()
    return tab


def after_restart(store, token="a"):
    shelf = Shelf(WorkStore(store.root, store.days, store.megabytes).folder(token))
    shelf.load()
    return run(Tab(shelf))


def upload(tab, table=TABLE, **reading):
    file = sae.File("survey.csv", content=table.to_csv(index=False).encode(), **reading)
    tab.space.draft = Draft({"data": [file]})
    tab.space.draft.told.add(made.BASIC, AreaSpec, None)
    return file


def fit(tab, name, **options):
    file = tab.space.own_draft.file("data") or upload(tab)
    tab.space.keep(name, run_job(Job.of(AreaSpec.from_options(made.BASIC | {"model": "fh"} | options), data=file)))
    return run(tab)


def names(tab):
    return [name for name in tab.space.fits.entries if name not in tab.space.samples]


def test_uploads_choices_and_fits_come_back_after_a_restart(store):
    tab = after_restart(store)
    assert not store.root.exists()  # a visit alone leaves nothing
    file = upload(tab, decimal=".")
    fit(fit(tab, "first"), "second", method="ml")
    tab.space.select("first")
    tab.space.rename("renamed")
    tab.space.present("title", "Poverty")
    tab.space.view["layer"] = "cv"
    run(tab)

    back = after_restart(store).space
    assert (list(back.fits.entries), back.current) == (["renamed", "second"], "renamed")
    assert (back.settings.title, back.view, back.draft.told) == ("Poverty", tab.space.view, tab.space.draft.told)
    assert (back.draft.file("data").content, back.draft.file("data").decimal) == (file.content, ".")
    for name, record in back.fits.records.items():
        pd.testing.assert_frame_equal(record.table, tab.space.fits.records[name].table)
        assert record.job.inputs["data"] is back.draft.file("data")
    assert names(after_restart(store, "another browser")) == []
    assert [sae.Project.open(path).names for path in sorted(store.root.glob("*/*.saeproj"))] == [["first"], ["second"]]


def test_a_sample_comes_back_as_it_was_shown_with_the_uploads_behind_it(store):
    tab = after_restart(store)
    upload(tab)
    tab.space.open_sample("georgia")
    tab.space.present("title", "Mine")
    run(tab)
    back = after_restart(store).space
    assert (back.settings.title, back.draft.sample, back.own_draft.file("data").path) == (
        "Mine",
        "georgia",
        "survey.csv",
    )
    assert not list(store.root.glob("*/*.saeproj"))


def test_two_tabs_never_overwrite_each_other(store):
    one = fit(after_restart(store), "shared")
    two = run(Tab(one.shelf))
    fit(one, "fit")
    fit(two, "fit", method="ml")  # this tab has not yet heard of the other's
    assert (two.space.current, two.space.stored.method) == ("fit (2)", "ml")

    one.space.select("shared")
    one.space.rename("renamed")
    two.space.select("shared")
    two.space.present("title", "Kept")
    upload(one, TABLE.head(20))
    run(one), run(two), run(one)
    assert (two.space.current, one.space.settings.title) == ("renamed", "Kept")

    one.space.remove("fit")
    run(one), run(two)
    back = after_restart(store)
    assert names(one) == names(two) == names(back) == ["renamed", "fit (2)"]
    assert back.space.draft.file("data").content == one.space.draft.file("data").content


def test_two_servers_on_one_folder_keep_both_their_fits(store):
    one, two = after_restart(store), after_restart(store)
    fit(one, "fit"), fit(two, "fit")
    assert names(after_restart(store)) == names(run(one)) == ["fit", "fit (2)"]


def test_a_rename_a_deletion_and_forgetting_reach_the_other_server(store):
    one = fit(fit(after_restart(store), "first"), "second")
    two = after_restart(store)
    one.space.rename("renamed")
    two.space.remove("first")
    run(one), run(two), run(one)
    assert names(one) == names(two) == names(after_restart(store)) == ["renamed"]
    one.shelf.forget()
    two.space.present("title", "Too late")
    assert (names(run(two)), list(store.root.glob("browser-*"))) == ([], [])
    assert names(after_restart(store)) == [] != names(fit(two, "anew")) == names(run(one))


def saved_uploads(store):
    return {path.read_bytes() for path in store.root.glob("*/upload-*")}


def test_a_server_that_only_looks_around_leaves_the_others_upload(store):
    one, two = after_restart(store), after_restart(store)
    file = upload(one)
    run(one)
    two.space.view["layer"] = "cv"
    run(two)
    assert after_restart(store).space.own_draft.file("data").content == file.content


@pytest.mark.parametrize("seen_first", [False, True])
def test_each_servers_uploads_are_kept_and_can_be_taken_up(store, seen_first):
    one, two = after_restart(store), after_restart(store)
    first = upload(one)
    run(one)
    two = after_restart(store) if seen_first else two
    second = upload(two, TABLE.head(20))
    run(two)
    for tab, model in ((one, "fh"), (two, "mml")):
        tab.space.draft.set("model", model)
        run(tab)
        assert saved_uploads(store) == {first.content, second.content}
    assert len(list(store.root.glob("*/uploads*.json"))) == 2
    assert len(one.shelf.set_aside()) == len(two.shelf.set_aside()) == 1

    back = after_restart(store)
    for file in (first, second):
        (key,) = back.shelf.set_aside()
        back.take_set_aside(key)
        assert run(back).space.draft.file("data").content == file.content
    saved_notes.remove(back.shelf.folder, *back.shelf.set_aside())
    assert saved_uploads(store) == {second.content}


def test_an_upload_that_is_replaced_after_a_restart_goes(store):
    tab = after_restart(store)
    upload(tab)
    run(tab).shelf.folder.store._alive.release()  # as the end of its process does
    tab = after_restart(store)
    file = upload(tab, TABLE.head(20))
    run(tab)
    assert saved_uploads(store) == {file.content}


def test_a_server_that_holds_the_folder_delays_a_save_but_not_the_page(store, monkeypatch):
    monkeypatch.setattr(folders, "_PATIENCE", 0.05)
    with store.locked():
        tab = fit(after_restart(store), "fit")
        assert "Another SAE Atlas" in tab.shelf.folder.trouble
    assert (run(tab).shelf.folder.trouble, names(after_restart(store))) == ("", ["fit"])


def test_a_fit_that_is_worked_out_again_replaces_its_save(store):
    tab = fit(after_restart(store), "fit")
    entry = tab.space.fits.entry("fit")
    job = replace(entry.job, spec=replace(entry.job.spec, method="ml"))
    tab.space.fits.entries["fit"] = replace(entry, job=job, record=run_job(job))
    run(tab)
    assert [record.method for record in after_restart(store).space.fits.records.values()] == ["ml"]


def test_forgetting_clears_the_disk_and_every_tab_of_one_browser(store):
    one, other = fit(after_restart(store), "mine"), fit(after_restart(store, "b"), "theirs")
    two = run(Tab(one.shelf))
    one.shelf.forget()
    run(one), run(two), run(one)
    assert (names(one), names(two), two.space.own_draft.files) == ([], [], {})
    assert list(store.root.glob("browser-*")) == [other.shelf.folder.path]


def test_a_save_that_is_under_way_does_not_outlive_forgetting(store, monkeypatch):
    tab, pack = after_restart(store), saved_forms.project_of
    monkeypatch.setattr(saved_forms, "project_of", lambda fit: (tab.shelf.forget(), pack(fit))[1])
    fit(tab, "fit")
    assert list(store.root.glob("browser-*")) == []


def test_a_removed_upload_leaves_the_disk_and_the_memory(store):
    tab = after_restart(store)
    file = weakref.ref(upload(tab))
    run(tab).space.draft.table()
    assert len(list(store.root.glob("*/upload-*"))) == 1
    tab.space.draft.discard(file())
    run(tab)
    gc.collect()
    assert (list(store.root.glob("*/upload-*")), file()) == ([], None)


@pytest.mark.skipif(sys.platform == "win32", reason="needs file modes")
def test_the_files_are_their_owners_alone_and_name_no_token(store):
    fit(after_restart(store, "secret"), "fit")
    paths = [store.root, *store.root.rglob("*")]
    assert {path.stat().st_mode & 0o777 for path in paths} == {0o700, 0o600}
    assert not any("secret" in path.name for path in paths)


def test_a_full_disk_is_reported_and_earlier_saves_stay_whole(store, monkeypatch):
    def full(_handle):
        raise OSError(28, "No space left on device")

    tab = fit(after_restart(store), "earlier")
    with monkeypatch.context() as disk:
        disk.setattr(os, "fsync", full)
        fit(tab, "later")
    assert "No space left" in tab.shelf.folder.trouble
    assert (names(tab), names(after_restart(store))) == (["earlier", "later"], ["earlier"])
    assert not list(store.root.glob("*/*.part"))
    assert (run(tab).shelf.folder.trouble, names(after_restart(store))) == ("", ["earlier", "later"])


def test_the_size_limit_refuses_new_work_and_drops_nobodys(store):
    store.megabytes = 1
    fit(after_restart(store, "b"), "theirs")
    tab = after_restart(store)
    upload(tab, pd.concat([TABLE] * 2000))
    assert "--autosave-megabytes" in run(tab).shelf.folder.trouble
    assert store.size() < 2**20
    assert names(after_restart(store, "b")) == ["theirs"]


def test_unused_work_is_dropped_after_its_days_and_nothing_else_is(store):
    old, used = (fit(after_restart(store, token), "fit") for token in "ab")
    (foreign := store.root / "browser-notes").mkdir()
    (left_over := used.shelf.folder.path / "x.part").touch()
    for path in (left_over, *store.root.iterdir()):
        os.utime(path, (time.time() - 31 * 86400,) * 2)
    run(used)
    store.sweep()
    assert (set(store.root.glob("browser-*")), left_over.exists()) == ({foreign, used.shelf.folder.path}, False)
    run(old)  # a tab that is still open puts it back
    assert names(after_restart(store)) == ["fit"]


@pytest.mark.parametrize("pattern", ["fit-*.saeproj", "fit-*.json", "upload-*", "uploads.json", "place.json"])
def test_an_unreadable_file_is_reported_and_loses_only_itself(store, pattern):
    folder = fit(fit(after_restart(store), "first"), "second").shelf.folder.path
    damaged = min(folder.glob(pattern))
    damaged.write_bytes(damaged.read_bytes()[:-9])
    tab = after_restart(store)
    assert len(tab.shelf.unreadable) == 1
    assert names(tab) == ["first", "second"][pattern.endswith("saeproj") :]
    tab.shelf.discard_unreadable()
    assert after_restart(store).shelf.unreadable == []


_SIMPLE = st.none() | st.booleans() | st.integers() | st.floats(allow_nan=False) | st.text()


@given(
    st.recursive(
        _SIMPLE | st.sets(_SIMPLE),
        lambda inner: st.lists(inner) | st.lists(inner).map(tuple) | st.dictionaries(_SIMPLE, inner),
    )
)
def test_choices_come_back_with_their_types(value):
    assert saved_forms.from_text(saved_forms.to_text(value)) == value
