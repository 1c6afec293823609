"""What a run reports on the way: its progress, its warnings and the origin of its inputs."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NotRequired, TypedDict

from data_pipeline.cache import checksum
from data_pipeline.errors import InputError
from data_pipeline.messages import Message, joined
from data_pipeline.progress import Progress, silent
from hazvrp_geo.study.kinds import flag_of

_MOST_NAMED = 5


class DrawnLine(TypedDict):
    """How much of a drawn line runs along a road."""

    feature: str
    length_km: float
    found_share: float


class Origin(TypedDict):
    """Where one input came from."""

    file: str | None
    sha256: str | None
    source: str
    date: str | None
    lines: NotRequired[list[DrawnLine]]


@dataclass
class Log:
    """`origins` is keyed by setting. `files` are the user's own, which no result may overwrite."""

    progress: Progress = silent
    warnings: list[str] = field(default_factory=list)
    origins: dict[str, list[Origin]] = field(default_factory=dict)
    files: list[Path] = field(default_factory=list)

    def warn(self, *warnings: str) -> None:
        """Add warnings, each at most once."""
        self.warnings += [text for text in dict.fromkeys(warnings) if text not in self.warnings]

    def add_file(self, name: str, path: Path, known: Origin | None = None) -> Origin:
        """Record one of the user's files. One whose origin is `known` is not opened."""
        if known is None and not path.is_file():
            what = "is a folder" if path.is_dir() else "does not exist"
            raise InputError(f"{path} {what}. Give the path of a file for {flag_of(name)}.")
        origin = known or Origin(file=path.name, sha256=checksum(path), source="file", date=None)
        self.origins.setdefault(name, []).append(origin)
        self.files.append(path)
        return origin

    def add_lines(self, name: str, file: str, lines: list[DrawnLine]) -> None:
        """Record the drawn lines of one of a setting's files."""
        origins = self.origins.get(name, [])
        for number, origin in enumerate(origins):
            if origin["file"] == file:
                # Other logs may share the origin, so it is replaced and not changed.
                origins[number] = {**origin, "lines": lines}

    def checksums(self, name: str) -> list[str | None]:
        """Return the checksums of one setting's files."""
        return [origin["sha256"] for origin in self.origins.get(name, [])]

    def continued(self, progress: Progress) -> "Log":
        """Return a copy to go on with, so that one question's warnings do not reach the next."""
        origins = {name: [x.copy() for x in found] for name, found in self.origins.items()}
        return Log(progress, list(self.warnings), origins, list(self.files))


def some_of(names: Sequence[str]) -> Message:
    """List the first few names in a message."""
    more = len(names) - _MOST_NAMED
    if more <= 0:
        return joined(names)
    return Message(
        "some_of", "{names} and {more} more", names=joined(names[:_MOST_NAMED]), more=more
    )
