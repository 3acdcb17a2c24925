"""The briefs of a fit: one for each area, each region and the whole."""

import io
import time
import zipfile
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from sae_core.assess.parts.focus import Focused, focused, places_in
from sae_core.assess.places.joint import has_intervals
from sae_core.ground.record import Record
from sae_core.ground.workers.parallel import Runner
from sae_core.ground.writing import slug
from sae_core.present.documents.brief_page import Brief, brief_html
from sae_core.present.maps.scene import Scene
from sae_core.present.view.for_readers import shown_period
from sae_core.present.view.names import place_names
from sae_core.present.view.settings import Presentation
from sae_core.present.view.shown import level_text, subject_of
from sae_core.present.words import explanations, methods
from sae_core.present.words.explanations import STAR
from sae_core.present.words.judgement import judgement, warnings
from sae_core.present.words.profiles import Profile, profiles

_NAMED_EXTREMES = 3
_READABLE_BY_ALL = 0o100644  # zipfile would keep a member to its owner


class Briefs:
    """Of one scaled fit. An area is mapped within its region."""

    def __init__(self, record: Record, settings: Presentation) -> None:
        self._record, self._settings, self._profiles = record, settings, profiles(record, settings)
        self._scenes: dict[str | None, tuple[Scene | None, np.ndarray]] = {}
        shown, say = self._profiles.shown, settings.say
        self._subject, self._doubts = subject_of(record, settings), warnings(shown, say, of_one_area=True)
        ranges = [say("Lines and brackets show {level} intervals.", level=level_text(shown, say))]
        judged = judgement(shown, settings)
        made = dict.fromkeys([*judged.reading[1], *methods.method_in_words(shown, say)])
        unsaid = [reason for reason in judged.reasons if judged.level != "publish" and reason not in self._doubts]
        self._small_print = [
            " ".join([*made, *(ranges if has_intervals(shown) else [])]),
            " ".join([judged.headline, *unsaid, *judged.on_checks(say)]),
            f"{settings.source_line} {say('Made with SAE Atlas.')}".strip(),
        ]

    def places(self) -> list[int]:
        """The whole or the region in focus, any other regions, and then the areas."""
        shown, known = shown_period(self._record, self._settings), self._profiles
        if isinstance(shown, Focused):
            return [known.place_of_region(shown.region), *shown.places.tolist()]
        return [len(known.names) - 1, *range(known.size, len(known.names) - 1), *range(known.size)]

    def file_name(self, place: int, kind: str) -> str:
        """An area's has its id, and any that would still be alike get their place too."""
        known = self._profiles
        stems = known.shown.once("file stems", lambda: _stems(place_names(known.shown), known.shown.areas))
        return f"{stems[place]}.{kind}"

    def _scene(self, region: str | None) -> tuple[Scene | None, np.ndarray]:
        if region not in self._scenes:
            shapes = self._record.shapes
            places = places_in(self._profiles.shown, region) if region else np.arange(self._profiles.size)
            if shapes is None or all(shape is None for shape in shapes.geometry[places]):
                self._scenes[region] = None, places
            elif region and len(places) == 1:  # alone, it would be a map of nothing
                self._scenes[region] = self._scene(None)
            else:
                self._scenes[region] = Scene.of(self._record, "estimate", replace(self._settings, focus=region)), places
        return self._scenes[region]

    def _with_extremes(self, profile: Profile, region: str | None) -> Profile:
        shown = shown_period(self._record, replace(self._settings, focus=region))
        if shown.table["estimate"].count() < 2:
            return profile
        say, facts = self._settings.say, []
        unseen = say("model-only")
        for table in explanations.extremes(shown, self._settings, _NAMED_EXTREMES):
            named = [
                f"{name.removesuffix(STAR)} ({say.in_turn([value, unseen]) if name.endswith(STAR) else value})"
                for name, value, _ in table.to_numpy()
            ]
            facts += [(table.columns[0], f"{say.in_turn(named)}.")] if named else []
        return replace(profile, facts=profile.facts + facts)

    def of(self, place: int) -> Brief:
        known, region = self._profiles, self._profiles.region_of(place)
        profile, (scene, places), marked = known.with_neighbours(place), self._scene(region), None
        if place < known.size:
            marked, doubts = int(np.searchsorted(places, place)), self._doubts
        else:
            doubts = warnings(focused(known.shown, region), known.say)
            profile = self._with_extremes(profile, region)
            if region and len(own := places_in(known.shown, region)) == 1:
                marked = int(own[0])
        return Brief(profile, self._subject, doubts, scene, marked, known.trend(place), self._small_print, known.say)

    def render(self, place: int, kind: str) -> bytes:
        if kind == "html":
            return brief_html(self.of(place)).encode()
        from sae_core.present.documents.brief_pdf import pdf_bytes  # matplotlib is slow to import

        return pdf_bytes(self.of(place))

    def zipped(self, kind: str, places: Sequence[int], runner: Runner | None = None) -> bytes:
        places, runner = list(dict.fromkeys(places)), runner or Runner()
        with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
            for done, place in enumerate(places):
                runner.report(f"Writing brief {done + 1:,} of {len(places):,}", done / len(places))
                member = zipfile.ZipInfo(self.file_name(place, kind), time.localtime()[:6])
                member.external_attr = _READABLE_BY_ALL << 16
                archive.writestr(member, self.render(place, kind), zipfile.ZIP_DEFLATED, 3)
        return buffer.getvalue()


def _stems(names: list[str], areas: np.ndarray) -> list[str]:
    stems = [
        f"{slug(name.lower(), 45)}-{slug(area.lower(), 15)}" if name != area else f"area-{slug(area.lower(), 50)}"
        for name, area in zip(names, areas, strict=False)
    ]
    stems += [f"region-{slug(name.removeprefix('Region ').lower(), 50)}" for name in names[len(areas) : -1]]
    stems.append("all-areas")
    shared = pd.Index(stems).duplicated(keep=False)
    return [f"{stem}_{at}".lstrip("-") if shared[at] else stem.lstrip("-") for at, stem in enumerate(stems)]
