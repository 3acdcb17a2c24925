"""The catalogues, and documents in which no English is left."""

import pickle
import re
from string import Formatter

import pytest

import sae_core as sae
from sae_core.ground.phrases import Phrase
from sae_core.present import exports
from sae_core.present.documents.briefs import Briefs
from sae_core.present.view import language as module
from sae_core.present.view.language import Language, language, languages
from sae_core.present.view.numbers import POINTS, Format, ordinal
from sae_core.present.view.settings import Presentation
from sae_core.result import record_of
from tests import catalogues
from tests.present import spoken

OTHERS = [code for code in languages() if code != "en"]


def placeholders(template):
    return {(name, spec) for _, name, spec, _ in Formatter().parse(template) if name}


def forms(part):
    return [part] if isinstance(part, str) else list(part)


@pytest.mark.parametrize("code", OTHERS)
def test_every_message_is_translated_with_its_own_placeholders(code):
    catalogue, wanted = catalogues.read(code), catalogues.messages()
    known = {message.id: forms(message.string) for message in catalogue if message.id}
    remedy = "Run `python -m tests.catalogues`, and fill in the empty entries."
    assert [message for message in wanted if not all(known.get(message, [""]))] == [], remedy
    assert [message for message in known if message not in wanted] == [], remedy
    for message, texts in known.items():
        assert len(texts) == (1 if isinstance(message, str) else catalogue.num_plurals)
        assert all(placeholders(text) == placeholders(forms(message)[-1]) for text in texts), message


@pytest.mark.parametrize(
    ("code", "money", "points", "first", "listed"),
    [
        ("en", "€12,345.6", "1.5 percentage points", "1st", "A, B and C"),
        ("es", "12.345,6\xa0€", "1,5 puntos porcentuales", "1.º", "A, B y C"),
        ("fr", "12\xa0345,6\xa0€", "1,5 point de pourcentage", "1er", "A, B et C"),
        ("pt", "€\xa012.345,6", "1,5 ponto percentual", "1º", "A, B e C"),
    ],
)
def test_each_language_has_its_own_numbers_plurals_and_lists(code, money, points, first, listed):
    say = pickle.loads(pickle.dumps(language(code)))
    assert (Format(1, "€", say)(12345.6), Format(1, POINTS, say)(1.5)) == (money, points)
    assert (ordinal(1, say), say(Phrase("{value}", value=list("ABC")))) == (first, listed)


def test_a_further_language_is_one_file(tmp_path, monkeypatch):
    for home in (module, catalogues):
        monkeypatch.setattr(home, "CATALOGUES", tmp_path)
    message = ("{count:,} is reliable", "{count:,} are reliable")
    monkeypatch.setattr(catalogues, "messages", lambda: {message: "a file"})
    catalogues.write("pl", {message: ("{count:,} jest", "{count:,} są", "{count:,} wielu")})
    assert languages() == {"en": "English", "pl": "Polski"}
    assert [Language("pl")(*message, count=count) for count in (1, 3, 5)] == ["1 jest", "3 są", "5 wielu"]
    with pytest.raises(sae.InputError, match="'es', 'fr', 'pt'"):
        Presentation(language="klingon")


def strings_in(sent):
    if isinstance(sent, str):
        return [re.sub("<[^>]*>", " ", sent)]
    inner = sent.values() if isinstance(sent, dict) else sent if isinstance(sent, list) else ()
    return [text for part in inner for text in strings_in(part)]


def words_in(texts):
    return set(re.findall(r"[^\W\d_]{2,}", re.sub(r"\{[^}]*\}", " ", " ".join(texts)).lower()))


def test_readers_meet_no_word_that_is_not_the_catalogues_or_the_users(yearly, lettering):
    code = "pt"  # it shares the fewest words with English, and all languages take one path
    own = {"indicator": "Xyz", "source": "Xyz", "counted": "xyz", "versus": ("Ash", "Dale"), "units": "%"}
    record, settings = record_of(yearly), Presentation(language=code, suppress_above=0.055, fade=True, **own)
    report, briefs = exports.render(record, "html", settings), Briefs(record, settings)
    texts = [*spoken.on_slides(exports.render(record, "pptx", settings))]
    texts += [*spoken.on_slides(exports.render_slide(record, "pptx", settings))]
    texts += [spoken.in_workbook(exports.render_publication(record, settings))]
    texts += [spoken.on_page(briefs.render(place, "html")) for place in (0, 1, 2, 16, 20)]
    texts += [spoken.on_page(report).partition("Rao, J.")[0], *strings_in(spoken.sent_to_scripts(report)["words"])]
    for label, view in spoken.sent_to_scripts(report)["views"]:
        legend = view["legend"]
        texts += [label, legend["title"], *legend["labels"], *(words for _, words in legend["marks"])]
        texts += [*view["panels"][0]["values"], *view["words"].values()]
    briefs.render(0, "pdf")
    exports.render(record, "png", settings)
    translated = words_in(text for message in catalogues.read(code) if message.id for text in forms(message.string))
    users = words_in(["xyz lugar ash beech cedar dale people", code])
    kinds = {"own", "survey", "other"}  # of the bars, which the script turns into colours
    assert words_in(texts + lettering) - translated - users == kinds
    assert f'<html lang="{code}">' in report.decode()
