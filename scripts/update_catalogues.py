"""Bring the catalogues in `maps/locale` into step with the source, and list what to translate.

Run it as `make catalogues`. A translation is kept for as long as its English text is unchanged.
"""

import ast
import re
import sys
from collections.abc import Iterator
from pathlib import Path
from string import Formatter
from typing import NamedTuple

from babel.messages import Catalog
from babel.messages.pofile import read_po, write_po
from jinja2 import Environment, nodes

from hazvrp_geo.results.quoted import QUOTED
from maps.catalogues import SHIPPED, TEMPLATE
from maps.scripts import texts_in

ROOT = Path(__file__).parents[1]
PACKAGES = ("maps", "hazvrp_geo", "data_pipeline")
QUOTING = "hazvrp_geo/results/quoted.py"
# These two make messages from templates that stand elsewhere.
INDIRECT = ("data_pipeline/messages.py", QUOTING)
_PLURAL_FORMS = re.compile(r'^"Plural-Forms: (.*)\\n"$', re.MULTILINE)
HEADER = """\
# The texts of hazvrp-geo's pages. The translations that come with it are model-made.
# Write each translation between the marks after msgstr, and keep what stands in {braces}.
# A text with no translation stays English."""


class Entry(NamedTuple):
    """One text: its English singular and any plural, and the context that tells it from another."""

    forms: tuple[str, ...]
    context: str = ""


def source_entries() -> dict[Entry, list[str]]:
    """Return every text in the source, with the files that hold it."""
    found = [(Entry((text,)), QUOTING) for text in QUOTED]
    readers = {".py": entries_in_python, ".html": entries_in_template, ".js": entries_in_script}
    for package in PACKAGES:
        for path in sorted((ROOT / package).rglob("*")):
            name = path.relative_to(ROOT).as_posix()
            if path.suffix == ".py" or (package == "maps" and path.suffix in readers):
                entries = readers[path.suffix](path.read_text(encoding="utf-8"), name)
                found += [(entry, name) for entry in entries]
    files: dict[Entry, list[str]] = {}
    for entry, name in found:
        if has_words(entry) and name not in files.setdefault(entry, []):
            files[entry].append(name)
    return files


def has_words(entry: Entry) -> bool:
    """Say whether a text has anything to translate outside its fields."""
    outside = "".join(text for text, *_ in Formatter().parse(entry.forms[0]))
    return bool(re.search(r"[A-Za-z%]", outside))


def entries_in_script(source: str, name: str) -> Iterator[Entry]:
    """Yield the texts of a script."""
    return (Entry((text,)) for text in texts_in(source))


def entries_in_template(source: str, name: str) -> Iterator[Entry]:
    """Yield the texts of a Jinja template."""
    for call in Environment().parse(source).find_all(nodes.Call):
        if isinstance(call.node, nodes.Name) and call.node.name == "_":
            if not all(isinstance(form, nodes.Const) for form in call.args):
                raise ValueError(f"{name}, line {call.lineno}: give _() a literal text.")
            context = [word.value.value for word in call.kwargs if word.key == "context"]
            yield Entry(tuple(form.value for form in call.args), *context)


def entries_in_python(source: str, name: str) -> Iterator[Entry]:
    """Yield the texts of every `Message`, `_` and `marked` in a module."""
    tree = ast.parse(source)
    for call in ast.walk(tree):
        function = getattr(getattr(call, "func", None), "id", None)
        if function not in ("Message", "_", "marked"):
            continue
        templates = call.args[1:] if function == "Message" else call.args
        choices = [literals(template, tree) for template in templates]
        if not all(choices):
            if name in INDIRECT:
                continue
            raise ValueError(f"{name}, line {call.lineno}: give {function}() a literal template.")
        context = [word.value.value for word in call.keywords if word.arg == "context"]
        yield from (Entry(forms, *context) for forms in zip(*choices, strict=True))


def literals(node: ast.AST, module: ast.Module) -> list[str]:
    """Return the literal texts that an expression can be, or none if it can be anything else."""
    if isinstance(node, ast.Constant):
        return [node.value]
    if isinstance(node, ast.IfExp):
        parts = [node.body, node.orelse]
    elif isinstance(node, ast.Dict):
        parts = node.values
    elif isinstance(node, ast.Subscript):
        parts = [node.value]
    elif isinstance(node, ast.Name):
        parts = assigned(node, module)
    else:
        return []
    choices = [literals(part, module) for part in parts]
    return [text for texts in choices for text in texts] if all(choices) else []


def assigned(name: ast.Name, module: ast.Module) -> list[ast.expr]:
    """Return what a name is given earlier in its function, or else at the top of its module."""
    functions = [
        node
        for node in ast.walk(module)
        if isinstance(node, ast.FunctionDef) and node.lineno <= name.lineno <= node.end_lineno
    ]
    for statements in (*(list(ast.walk(function)) for function in functions), module.body):
        values = []
        for node in statements:
            if isinstance(node, ast.Assign) and node.lineno < name.lineno:
                (target, *_), value = node.targets, node.value
                pairs = [(target, value)]
                if isinstance(target, ast.Tuple) and isinstance(value, ast.Tuple):
                    pairs = list(zip(target.elts, value.elts, strict=False))
                values += [given for to, given in pairs if getattr(to, "id", None) == name.id]
        if values:
            return values
    return []


def read_entries(path: Path) -> dict[Entry, tuple[str, ...]]:
    """Return each text of a catalogue with its translations. A fuzzy one counts as empty."""
    with path.open("rb") as file:
        messages = [message for message in read_po(file, abort_invalid=True) if message.id]
    found = {}
    for message in messages:
        forms = tuple(message.id) if message.pluralizable else (message.id,)
        texts = tuple(message.string) if message.pluralizable else (message.string,)
        found[Entry(forms, message.context or "")] = ("",) if message.fuzzy else texts
    return found


def write_catalogue(
    path: Path, files: dict[Entry, list[str]], known: dict[Entry, tuple[str, ...]]
) -> None:
    """Write a catalogue of some texts. Its header has no date, so that only texts change it."""
    language = path.stem if path.suffix == ".po" else None
    own_rule = _PLURAL_FORMS.search(path.read_text(encoding="utf-8")) if language else None
    plural_forms = own_rule[1] if own_rule else "nplurals=2; plural=(n != 1);"
    catalogue = Catalog(fuzzy=False)
    catalogue.mime_headers = [("Plural-Forms", plural_forms)]
    for entry, names in files.items():
        texts = known.get(entry, ("",))
        is_plural = len(entry.forms) > 1
        message = catalogue.add(
            entry.forms if is_plural else entry.forms[0],
            texts if is_plural else texts[0],
            locations=[(name, None) for name in names],
            context=entry.context or None,
        )
        # Babel takes "10% more" for a format of Python's.
        message.flags.discard("python-format")
    fields = ["MIME-Version: 1.0", "Content-Type: text/plain; charset=utf-8"]
    fields += [f"Language: {language}"] * bool(language) + [f"Plural-Forms: {plural_forms}"]
    header = "".join(f'"{field}\\n"\n' for field in fields)
    with path.open("wb") as file:
        file.write(f'{HEADER}\nmsgid ""\nmsgstr ""\n{header}\n'.encode())
        write_po(file, catalogue, width=0, omit_header=True)


def main() -> int:
    """Rewrite the template and the catalogues. The exit status is 1 if a translation is missing."""
    files, complete = source_entries(), True
    write_catalogue(TEMPLATE, files, {})
    for path in sorted(SHIPPED.glob("*.po")):
        known = read_entries(path)
        write_catalogue(path, files, known)
        for entry in files:
            if not all(known.get(entry, ("",))):
                complete = False
                print(f"{path.name}: translate {entry.forms[0]!r}")
    return 0 if complete else 1


if __name__ == "__main__":
    sys.exit(main())
