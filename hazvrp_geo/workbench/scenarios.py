"""Named scenarios on disk. Each is one file that is written whole, once."""

import json
import re
import secrets
import shutil
import threading
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from data_pipeline.cache import atomic_file, when_free
from data_pipeline.errors import InputError
from hazvrp_geo.workbench.draft import Draft

SCENARIO_FORMAT = 1
_LONGEST_NAME = 80
_LAST_DRAFT = "last-draft.json"


@dataclass(frozen=True, kw_only=True)
class Scenario:
    """`runs` are the keys of its outcome and its baseline's."""

    id: str
    name: str
    saved: str
    draft: Draft
    runs: list[str]


class Scenarios:
    """The scenarios of one folder. Nothing is held in memory, so every tab sees the same."""

    def __init__(self, folder: Path) -> None:
        self._folder, self._lock = folder, threading.Lock()

    def keep(self, name: str, draft: Draft, runs: list[str]) -> Scenario:
        """Save a new scenario. It never replaces another."""
        name = " ".join(name.split())
        if not 0 < len(name) <= _LONGEST_NAME:
            raise InputError(f"Give the scenario a name of up to {_LONGEST_NAME} letters.")
        with self._lock:
            if any(each.name.casefold() == name.casefold() for each in self.all()[0]):
                raise InputError(
                    f"There is a scenario called “{name}” already. Choose another name."
                )
            scenario_id, saved = secrets.token_hex(6), datetime.now(UTC).isoformat()
            texts = {"name": name, "saved": saved, "runs": runs}
            _write(self._path(scenario_id), texts | {"draft": draft.to_json()})
        return self.get(scenario_id)

    def get(self, scenario_id: str) -> Scenario:
        """Return one scenario."""
        path = self._path(scenario_id)
        if not path.is_file():
            raise InputError("That scenario has been deleted, perhaps in another tab.")
        data = _read(path)
        try:
            name, saved, runs = str(data["name"]), str(data["saved"]), list(map(str, data["runs"]))
            draft = Draft.from_json(data["draft"])
        except (LookupError, TypeError, InputError) as error:
            raise InputError(f"The scenario in {path.name} is damaged: {error}") from None
        return Scenario(id=scenario_id, name=name, saved=saved, draft=draft, runs=runs)

    def all(self) -> tuple[list[Scenario], list[str]]:
        """Return the scenarios, oldest first, and why any others cannot be opened."""
        found, faults = [], []
        for path in (self._folder / "scenarios").glob("[!.]*.json"):
            try:
                found.append(self.get(path.stem))
            except InputError as error:
                faults.append(str(error))
        return sorted(found, key=lambda each: each.saved), faults

    def delete(self, scenario_id: str) -> None:
        """Move a scenario to the folder `deleted`, from which its user can fetch it back."""
        path = self._path(scenario_id)
        with suppress(FileNotFoundError):
            (path.parent / "deleted").mkdir(exist_ok=True)
            when_free(lambda: path.replace(path.parent / "deleted" / path.name))

    def remember(self, draft: Draft) -> None:
        """Save what was last entered, for the next tab or the next start."""
        with self._lock:
            _write(self._folder / _LAST_DRAFT, {"draft": draft.to_json()})

    def last_draft(self) -> Draft | None:
        """Return what was last entered."""
        with self._lock, suppress(InputError):
            return Draft.from_json(_read(self._folder / _LAST_DRAFT).get("draft"))
        return None

    def tidy(self) -> None:
        """Delete unfinished uploads, and the runs that no scenario needs."""
        scenarios, faults = self.all()
        needed = {key for each in scenarios for key in each.runs}
        unneeded = [x for x in (self._folder / "runs").glob("*") if x.name not in needed]
        for folder in (self._folder / "incoming", *([] if faults else unneeded)):
            shutil.rmtree(folder, ignore_errors=True)

    def _path(self, scenario_id: str) -> Path:
        if not re.fullmatch(r"[\w ()-]{1,80}", scenario_id):
            raise InputError(f"{scenario_id!r} is not the name of a scenario's file.")
        return self._folder / "scenarios" / f"{scenario_id}.json"


def _write(path: Path, data: dict[str, Any]) -> None:
    with atomic_file(path) as temporary:
        temporary.write_text(json.dumps({"format": SCENARIO_FORMAT} | data), encoding="utf-8")


def _read(path: Path) -> dict[str, Any]:
    try:
        data = dict(json.loads(when_free(path.read_bytes)))
    except (OSError, ValueError, TypeError):
        raise InputError(f"The scenario in {path.name} is damaged.") from None
    if data.get("format") != SCENARIO_FORMAT:
        raise InputError(f"{path.name} is from a later release. Update hazvrp-geo to open it.")
    return data
