"""The messages for readers that the source holds.

`python -m tests.catalogues` gives each catalogue an empty entry for every new message, and drops those that are gone.
`python -m tests.catalogues de` first starts one for German.
"""

import ast
import sys
from functools import cache
from pathlib import Path

from babel import Locale
from babel.messages.catalog import Catalog
from babel.messages.pofile import read_po, write_po

from sae_core.present.view.language import CATALOGUES
from sae_core.present.words.methods import phrases_of_tables

ROOT = Path(__file__).parents[1]


def _calls(path):
    """Of Phrase anywhere, and of a language, which is always called `say`, wherever readers are spoken to."""
    names = {"Phrase"} if "cli" in path.parts else {"Phrase", "say"}
    text = path.read_text(encoding="utf-8")
    for node in ast.walk(ast.parse(text if any(f"{name}(" in text for name in names) else "")):
        if isinstance(node, ast.Call) and getattr(node.func, "id", getattr(node.func, "attr", "")) in names:
            yield node


@cache
def messages():
    """Each template, or its singular and plural, with the file that holds it."""
    found = {phrase.template: "sae_core/methods/table.py" for phrase in phrases_of_tables()}
    for path in sorted([*(ROOT / "sae_core").rglob("*.py"), *(ROOT / "dashboard").rglob("*.py")]):
        where = path.relative_to(ROOT)
        for call in sorted(_calls(path), key=lambda call: call.lineno):
            if any(isinstance(part, ast.JoinedStr | ast.IfExp | ast.BinOp) for part in call.args):
                raise ValueError(f"{where}:{call.lineno}: a template must be one literal, with named values")
            if templates := tuple(part.value for part in call.args if isinstance(part, ast.Constant)):
                found.setdefault(templates if len(templates) > 1 else templates[0], where.as_posix())
    return found


def read(code):
    with (CATALOGUES / f"{code}.po").open("rb") as file:
        return read_po(file)


def write(code, translations):
    """`translations` has the text, or the plural forms, for each message that has one."""
    name = Locale.parse(code).display_name
    catalogue = Catalog(code, header_comment=f"# {name[0].upper()}{name[1:]}", project="SAE Atlas", fuzzy=False)
    if (CATALOGUES / f"{code}.po").exists():  # its rule for plurals, above all
        catalogue.mime_headers = read(code).mime_headers
    for message, where in messages().items():
        blank = ("",) * catalogue.num_plurals if isinstance(message, tuple) else ""
        catalogue.add(message, translations.get(message, blank), [(where, None)]).flags.clear()
    with (CATALOGUES / f"{code}.po").open("wb") as file:
        write_po(file, catalogue, width=0)


if __name__ == "__main__":
    for code in {*sys.argv[1:], *(path.stem for path in CATALOGUES.glob("*.po"))}:
        known = read(code) if (CATALOGUES / f"{code}.po").exists() else []
        write(code, {message.id: message.string for message in known})
