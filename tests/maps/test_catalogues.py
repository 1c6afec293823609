"""The catalogues are whole and current, and a user can add one."""

import ast
import os
import subprocess
import sys
import zipfile
from datetime import date

import pytest

from data_pipeline.errors import InputError
from data_pipeline.messages import Message, all_of
from hazvrp_geo.io.translating import in_words, usable_language
from maps import numbers
from maps.catalogues import SHIPPED, TEMPLATE, available, fits
from maps.language import _, writing_in
from scripts import update_catalogues
from scripts.update_catalogues import ROOT, Entry, entries_in_python, read_entries

REMEDY = "run `make catalogues`, and translate what it lists"
CATALOGUES = [SHIPPED / f"{code}.po" for code in ("de", "es", "fr")]


@pytest.fixture(scope="module")
def source():
    return set(update_catalogues.source_entries())


@pytest.fixture
def own_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("HAZVRP_LANGUAGES_DIR", str(tmp_path))
    return tmp_path


@pytest.mark.parametrize("path", [TEMPLATE, *CATALOGUES], ids=lambda path: path.name)
def test_no_text_is_missing_or_stale(source, path):
    listed = set(read_entries(path))
    assert source - listed == set(), REMEDY
    assert listed - source == set(), REMEDY


@pytest.mark.parametrize("path", CATALOGUES, ids=lambda path: path.name)
def test_every_text_is_translated_with_its_own_fields(path):
    for entry, texts in read_entries(path).items():
        assert len(texts) == len(entry.forms), entry
        assert all(text and fits(text, entry.forms) for text in texts), entry


def test_no_two_texts_share_a_key(source):
    assert len({(entry.context, entry.forms[0]) for entry in source}) == len(source)


@pytest.mark.parametrize(
    ("translation", "english", "fitting"),
    [
        ("{b} und {a:.0%}", ("{a:.0%} and {b}",), True),
        ("{a} und {b}", ("{a:.0%} and {b}",), False),
        ("{a:.0%}", ("{a:.0%} and {b}",), False),
        ("{a.__class__}", ("{a}",), False),
        ("{a", ("{a}",), False),
        ("ein Halt", ("{count} stop", "{count} stops"), True),
        ("{count} Halte", ("{count} stop: {a}", "{count} stops: {a}"), False),
    ],
)
def test_fields_must_match(translation, english, fitting):
    assert fits(translation, english) is fitting


def test_templates_are_found_behind_names_and_joined_ones_are_refused():
    source = """
TEXTS = {"a": "One {x}", "b": "Two {x}"}
def speak(key):
    text = "Three" if key else "Four"
    return Message("c", TEXTS[key], x=1), Message("c", text), _("{count} a", "{count} b", count=2)
"""
    forms = [("One {x}",), ("Two {x}",), ("Three",), ("Four",), ("{count} a", "{count} b")]
    assert list(entries_in_python(source, "a.py")) == list(map(Entry, forms))
    with pytest.raises(ValueError, match=r"a\.py, line 1"):
        list(entries_in_python('Message("c", f"Stop {x}")', "a.py"))


def test_no_message_is_given_a_piece_of_english_as_a_value():
    found = []
    for package in update_catalogues.PACKAGES:
        for path in (ROOT / package).rglob("*.py"):
            for call in ast.walk(ast.parse(path.read_bytes())):
                if getattr(getattr(call, "func", None), "id", "") not in ("Message", "_"):
                    continue
                for value in (word.value for word in call.keywords if word.arg != "context"):
                    inner = getattr(
                        value, "values", [getattr(getattr(value, "func", None), "value", value)]
                    )
                    texts = [str(part.value) for part in inner if isinstance(part, ast.Constant)]
                    if any(word.isalpha() for text in texts for word in text.split()):
                        found.append(f"{path.name}:{value.lineno}")
    assert found == []


@pytest.mark.parametrize(
    ("code", "written"),
    [
        ("en", "17,563|2.46|5.94×10⁻⁶|−45%|12.3 km|2026-03-01"),
        ("de", "17.563|2,46|5,94×10⁻⁶|−45\xa0%|12,3 km|1. März 2026"),
        ("fr", "17\u202f563|2,46|5,94×10⁻⁶|−45\xa0%|12,3 km|1 mars 2026"),
        ("es-MX", "17,563|2.46|5.94×10⁻⁶|−45%|12.3 km|1 de marzo de 2026"),
    ],
)
def test_numbers_and_dates_are_local(code, written):
    with writing_in(usable_language(code)):
        figures = map(numbers.figure, (17562.6, 2.456, 5.937e-6))
        day = in_words(Message("day", "{day}", day=date(2026, 3, 1)))
        assert (
            "|".join([*figures, numbers.change(55, 100), numbers.distance(12.34), day]) == written
        )


def test_each_language_has_its_own_plurals():
    def trucks(code):
        with writing_in(usable_language(code)):
            return [_("{count} truck", "{count} trucks", count=count) for count in range(3)]

    assert trucks("es") == ["0 camiones", "1 camión", "2 camiones"]
    assert trucks("fr") == ["0 camion", "1 camion", "2 camions"]


def test_a_stored_message_keeps_its_parts():
    way = Message("way", "{name} (way {way_id})", name="B 3.1", way_id=1234567)
    count = Message("trucks", "{count} truck", "{count} trucks", count=1)
    stored = all_of([way, date(2026, 3, 1), count]).to_plain()
    with writing_in(usable_language("de")):
        assert in_words(Message.from_plain(stored)) == "B 3.1 (Weg 1234567), 1. März 2026 und 1 Lkw"
    with pytest.raises(ValueError, match="plain name"):
        Message.from_plain({"code": "c", "template": "{a.__class__}", "values": {"a": 1}})


def test_a_user_adds_a_language_and_corrects_another(own_folder):
    text = TEMPLATE.read_text("utf-8").replace(
        '"Turn left"\nmsgstr ""', '"Turn left"\nmsgstr "Linksaf"'
    )
    (own_folder / "nl.po").write_text(text, "utf-8-sig", newline="\r\n")
    (own_folder / "es_CL.po").write_text('msgid "petrol"\nmsgstr "bencina"\n', "utf-8")
    assert available() == ["en", "de", "es", "es_CL", "fr", "nl"]
    with writing_in(usable_language("nl")):
        assert (_("Turn left"), _("Turn right"), numbers.plain(0.5)) == (
            "Linksaf",
            "Turn right",
            "0,5",
        )
    with writing_in(usable_language("es_CL")):
        assert (_("petrol"), _("chlorine")) == ("bencina", "cloro")


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b'msgid "Stop {number}"\nmsgstr "Halte {nummer}"\n', r"nl\.po, line 1: .*\{number\}"),
        (b'msgid "Depot"\nmsgstr "Depot"\nDepot\n', r"nl\.po, line 3"),
        (b'msgid "Depot"\nmsgstr Opslag\n', r"nl\.po, line 2"),
        ('msgid "Depot"\nmsgstr "Dépôt"\n'.encode("cp1252"), "not UTF-8"),
        (None, r"Choose one of en, de, es, fr, or copy .*messages\.pot to .*nl\.po"),
    ],
)
def test_a_faulty_catalogue_is_refused_with_its_line(own_folder, content, words):
    if content:
        (own_folder / "nl.po").write_bytes(content)
    with pytest.raises(InputError, match=words):
        usable_language("nl")


def test_an_unknown_language_is_refused_before_any_input_is_read(hazvrp, tmp_path):
    status, printed = hazvrp("risk", "--roads", tmp_path / "missing.osm", "--language", "nl")
    assert status == 2
    assert "no catalogue for the language 'nl'" in " ".join(printed.split())


def test_english_loads_no_babel():
    program = (
        "import sys, hazvrp_geo.io.translating as t, maps.numbers;"
        "t.usable_language('en'); sys.exit('babel' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", program], check=False).returncode == 0


def test_the_wheel_holds_the_catalogues_and_they_work_from_it(tmp_path):
    from hatchling.builders.wheel import WheelBuilder

    (wheel,) = WheelBuilder(str(ROOT)).build(directory=str(tmp_path), versions=["standard"])
    zipfile.ZipFile(wheel).extractall(tmp_path / "installed")
    program = (
        "from maps.catalogues import TEMPLATE, language_of;"
        "assert 'installed' in TEMPLATE.parts and TEMPLATE.is_file();"
        "print(language_of('de').template('Keep right'))"
    )
    environment = os.environ | {"PYTHONPATH": str(tmp_path / "installed")}
    printed = subprocess.check_output(
        [sys.executable, "-c", program], cwd=tmp_path, env=environment
    )
    assert printed.strip() == b"Rechts halten"
