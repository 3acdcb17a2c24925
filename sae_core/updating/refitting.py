"""Running an update, all or nothing."""

from collections.abc import Sequence

from sae_core.fits import Entry, Fits
from sae_core.ground.messages import joined, offer
from sae_core.ground.notices import InputError, listing, quoted
from sae_core.ground.workers.parallel import Runner
from sae_core.updating.changes import changes_to
from sae_core.updating.choices import carried_over, check_names
from sae_core.updating.columns import Missing, Plan, plan_for, refusal
from sae_core.updating.leaps import with_leaps_doubted
from sae_core.updating.new_files import Update, inputs_of


def plans_for(fits: Fits, names: Sequence[str], update: Update) -> dict[str, Plan]:
    """Of the fits that use a file that is replaced."""
    return {
        name: plan_for(fits.entries[name].job, update)
        for name in names
        if any(update.successor(source) is not None for _, source in inputs_of(fits, [name]))
    }


def missing_in(plans: dict[str, Plan]) -> list[Missing]:
    return list({lack.column: lack for plan in plans.values() for lack in plan.missing}.values())


def updated(fits: Fits, names: Sequence[str], update: Update, runner: Runner) -> tuple[Fits, dict[str, list[str]]]:
    """A new set of fits, and what changed in each that uses a new file."""
    runner.report("Reading the new files")
    plans = plans_for(fits, names, update)
    check_names(update.options, [plan.job.spec for plan in plans.values()])
    known = [swap.before for plan in plans.values() for swap in plan.swaps]
    if unknown := [column for column in update.columns if not any(table.find(column) for table in known)]:
        raise InputError(
            f"No file that is replaced had a column {listing(unknown)}. Check the old name" + offer("rename") + "."
        )
    if missing := missing_in(plans):
        raise refusal(missing)
    waiting = {name: Entry(plan.job, None, fits.entries[name].presentation) for name, plan in plans.items()}
    new = Fits(fits.entries | waiting, fits.current)
    if failures := new.run([name for name in names if name not in new.records], runner):
        causes = [f"The fit {quoted(name)} fails on the new files. " + cause for name, cause in failures.items()]
        raise InputError(joined([*causes, "Nothing has been changed."], " "))
    for name, plan in plans.items():
        old, record = fits.entries[name], new.records[name]
        shown = carried_over(old.presentation, old.record, record, update.options)
        new.entries[name] = with_leaps_doubted(old, Entry(plan.job, record, shown))
    return new, {name: changes_to(fits.entries[name], plan, new.entries[name]) for name, plan in plans.items()}
