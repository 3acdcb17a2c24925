"""The points at which a topic has its say in a draft. By default it has none."""

from collections.abc import Mapping
from typing import Any, ClassVar

from dashboard.choices import Choices
from sae_core.assess.matching import Matching
from sae_core.ground.file import File
from sae_core.ground.spec.area import AreaSpec
from sae_core.ground.spec.options import Names
from sae_core.methods.entry import Method
from sae_core.read.tables.table import Table


class Topic:
    columns: ClassVar[Names] = ()  # its options that name a column: guessed afresh for a new table, never covariates
    files: ClassVar[Mapping[str, tuple[str, str]]] = {}  # further roles of files, each with its label and its help
    needs: ClassVar[Mapping[str, str]] = {}  # the Model page's words for further entries of Method.needs

    def sources(self, choices: Choices, role: str, files: list[File]) -> list[File]:
        """The files that stand for the uploaded ones. It is asked often, and must not call ``choices.table``."""
        return files

    def guess(self, choices: Choices, area: str | None) -> dict[str, Any]:
        """Options that are settled before the general guess, which keeps them and leaves their columns alone."""
        return {}

    def set_apart(self, choices: Choices) -> set[str]:
        """Further columns that are never guessed to be the outcome, the weight or a covariate."""
        return set()

    def patchy(self, choices: Choices, table: Table) -> set[str]:
        """Columns of a table of areas that, as covariates, would leave some figures with no estimate."""
        return set()

    def question(self, choices: Choices) -> str | None:
        """What the user has yet to say before the table can be read."""
        return None

    def corrected(self, choices: Choices, name: str) -> None:
        """The user has just changed this option, or the file of this role."""

    def lacks(self, choices: Choices, method: Method) -> str | None:
        """What the method would need, beyond its own list of needs."""
        return None

    def model(self, choices: Choices) -> str | None:
        """The model to start with, if not the usual one."""
        return None

    def covariates(self, choices: Choices, method: Method) -> list[str] | None:
        """The covariates to start with, if not the usual ones."""
        return None

    def idle_options(self, choices: Choices, method: Method) -> Names:
        """The method's options that can do nothing with these data. They are hidden, and keep their defaults."""
        return ()

    def options(self, choices: Choices, method: Method, options: dict[str, Any]) -> dict[str, Any]:
        """The options of the method's specification, just before it is made."""
        return options

    def matching(self, choices: Choices, spec: AreaSpec) -> Matching | None:
        """How the survey meets the map, if not in the usual way. ``spec`` holds only what the usual way needs."""
        return None
