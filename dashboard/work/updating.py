"""An update of earlier work, while it is being put together: the fits, the new files, and what each replaces."""

from contextlib import suppress
from dataclasses import dataclass, field

from sae_core import project_file
from sae_core.fits import Fits
from sae_core.ground.file import SHAPEFILE_PARTS, File, bundled, file_name, holds_shapes, is_raster, suffix
from sae_core.ground.notices import InputError
from sae_core.ground.rasters import Raster
from sae_core.read.streaming import head_of
from sae_core.updating.new_files import Source, Update, inputs_of, name_of

Held = list[tuple[str, Source]]  # the copies of one file, with their roles


def files_of(fits: Fits) -> dict[str, Held]:
    """By a label for each. Those of the current fit come first."""
    found: dict[str, Held] = {}
    labels: dict[tuple[str, bytes | None], str] = {}
    for name in sorted(fits.entries, key=lambda name: name != fits.current):
        for role, source in inputs_of(fits, [name]):
            called = name_of(source, role)
            label = labels.setdefault((called, source.content), f"{called}, of {name}" if called in found else called)
            found.setdefault(label, []).append((role, source))
    return found


def _likeness(new: File, role: str, old: Source) -> float:
    if is_raster(new) != isinstance(old, Raster) or (role == "boundaries" and not holds_shapes(new)):
        return 0
    shared = 0.0
    with suppress(InputError):
        before, now = (set(head_of(source).columns) for source in (old, new))
        shared = len(before & now) / len(before | now)
    return 1 + shared + 2 * (file_name(new) == name_of(old, role)) + (role == "boundaries")


@dataclass
class Updating:
    opened: Fits | None = None  # a project that was brought; otherwise the tab's own fits are updated
    files: dict[File, str | None] = field(default_factory=dict)  # each new file, and what it is said to replace
    columns: dict[str, str] = field(default_factory=dict)
    changes: dict[str, list[str]] = field(default_factory=dict)  # once it is done

    def take(self, files: list[File]) -> None:
        parts = [file for file in files if suffix(file) in SHAPEFILE_PARTS]
        for file in [file for file in files if file not in parts] + ([bundled(parts)] if parts else []):
            if suffix(file) == ".saeproj":
                self.opened = project_file.from_file(file)
            else:
                self.files[file] = None
        self.changes = {}

    def discard(self, file: File) -> None:
        self.files.pop(file, None)
        self.columns = {}

    def pairs(self, old: dict[str, Held]) -> dict[File, str | None]:
        """Where the user has not said, the old file that is most like the new one, and not yet taken."""
        pairs = {file: label if label in old else None for file, label in self.files.items()}
        for file in (file for file, label in pairs.items() if label is None):
            free = {
                label: max(_likeness(file, *one) for one in held)
                for label, held in old.items()
                if label not in pairs.values()
            }
            pairs[file] = max((label for label in free if free[label]), key=free.__getitem__, default=None)
        return pairs

    def update(self, old: dict[str, Held]) -> Update:
        pairs = self.pairs(old).items()
        return Update([(source, new) for new, label in pairs if label for _, source in old[label]], dict(self.columns))
