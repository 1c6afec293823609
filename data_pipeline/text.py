"""Read a text file in whatever encoding it was saved."""

import codecs
import re
from collections.abc import Iterable
from pathlib import Path

from data_pipeline.errors import InputError
from data_pipeline.messages import Message

# UTF-32 comes first: its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_SIGNS = "\xa0°–—‘’‚“”„«»€£§·…×"
_WESTERN = "àáâãäåæçèéêëìíîïñòóôõöøùúûüßºª"
# Statistical detectors need more text than a few accented names, so the Latin code pages are
# told apart by whether the letters that come out belong to one group of languages.
_ALPHABETS = (
    ("cp1252", _WESTERN + "´"),
    ("cp1254", "âçğıİîöşûüé"),
    ("cp1250", "ąćęłńóśźż"),
    ("cp1250", "áäčďéěíĺľňóôŕřšťúůýžćđ"),
    ("cp1250", "ăâîşţáéíóöőúüű"),
    ("cp1252", _WESTERN + "œšžðýþÿ²³½µ®"),
    ("cp850", _WESTERN),
    ("mac_roman", _WESTERN),
)
_OTHER_PAGES = (*(f"cp{page}" for page in (*range(1250, 1258), 874, 932, 949, 950)), "gb18030")


def read_bytes(path: Path, size: int = -1) -> bytes:
    """Return the first `size` bytes of a file, or all of it."""
    if path.is_dir():
        raise InputError(f"{path} is a folder. Give the path of a file.")
    try:
        with path.open("rb") as file:
            return file.read(size)
    except FileNotFoundError:
        raise InputError(f"{path} does not exist. Check the path.") from None
    except OSError as error:
        raise InputError(
            f"Cannot read {path}: {error.strerror}. Close it in other programs and check the path."
        ) from error


def read_text(
    path: Path, *, encoding: str | None = None, guess_any_script: bool = True
) -> tuple[str, tuple[str, ...]]:
    """Return a file's text, with a warning if its code page had to be guessed.

    A byte-order mark overrides `encoding`. Guesses beyond the Latin alphabet are often wrong,
    so a caller that cannot show the warning should turn them off.
    """
    return decode_text(path, read_bytes(path), encoding=encoding, guess_any_script=guess_any_script)


def decode_text(
    path: Path, data: bytes, *, encoding: str | None = None, guess_any_script: bool = True
) -> tuple[str, tuple[str, ...]]:
    """Do as `read_text` does, with bytes that came out of the file at `path`."""
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    known = marked or encoding or _unmarked_utf16(data)
    warnings: tuple[str, ...] = ()
    try:
        text = data.decode(known or "utf-8")
    except LookupError:
        raise InputError(
            f"{encoding!r} is not an encoding. Use a name such as utf-8, cp1252 or cp1254."
        ) from None
    except UnicodeError as error:
        guess = None
        if not (known or _mostly_utf8(data)):
            guess = _latin_code_page(data) or (_other_code_page(data) if guess_any_script else None)
        if guess is None:
            line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
            raise InputError(
                f"{path}, line {line}: the text is not valid {known or 'UTF-8'}. Retype its "
                "accented letters, and save the file as UTF-8."
            ) from None
        text = data.decode(guess, errors="replace")
        sample = re.search(r"\w*[^\x00-\x7f]+\w*", text)
        warnings = (
            Message(
                "guessed_encoding",
                "{path} is not UTF-8 and was read as {guess}, which gives {sample!r}. If that "
                "is misspelt, save the file as UTF-8 or name its code page with --encoding.",
                path=path,
                guess=guess,
                sample=sample[0] if sample else "",
            ),
        )
    text = text.rstrip("\x00\x1a").replace("\ufeff", "")
    if "\x00" in text:
        line = text.count("\n", 0, text.index("\x00")) + 1
        raise InputError(
            f"{path}, line {line}: a zero byte shows that this is damaged or not text. "
            "Check the path, or save the file again as UTF-8."
        )
    return text, warnings


def without_folders(warnings: Iterable[str], *paths: Path | str) -> tuple[str, ...]:
    """Return each warning once, naming files without their folders: reports get passed on."""
    files = sorted(map(Path, paths), key=lambda path: -len(str(path)))
    texts = list(warnings)
    for path in files:
        texts = [
            (text.replacing if isinstance(text, Message) else text.replace)(str(path), path.name)
            for text in texts
        ]
    return tuple(dict.fromkeys(texts))


def _unmarked_utf16(data: bytes) -> str | None:
    """Spot UTF-16 by the zero half of each digit and delimiter."""
    even, odd = data[:2000:2].count(0), data[1:2000:2].count(0)
    if max(even, odd) <= len(data[:2000]) / 8 or min(even, odd) > max(even, odd) / 4:
        return None
    return "utf-16-be" if even > odd else "utf-16-le"


def _mostly_utf8(data: bytes) -> bool:
    """Spot UTF-8 with a few stray bytes, all of whose letters a code page would garble."""
    text = data.decode(errors="replace")
    return 2 * text.count("\ufffd") <= len(re.findall(r"[^\x00-\x7f]", text))


def _latin_code_page(data: bytes) -> str | None:
    # Latin words have a few accents; long runs of high bytes mean another script.
    runs = [len(run) for run in re.findall(rb"[\x80-\xff]+", data)]
    if sum(runs) >= 2.5 * len(runs):
        return None
    for page, letters in _ALPHABETS:
        found = {sign for sign in set(data.decode(page, errors="replace")) if not sign.isascii()}
        if found <= set(letters + letters.upper() + _SIGNS):
            return page
    return None


def _other_code_page(data: bytes) -> str:
    from charset_normalizer import from_bytes

    words = b" ".join(re.findall(rb"[A-Za-z]*[\x80-\xff][\x40-\xff]*", data))
    best = from_bytes(words, cp_isolation=list(_OTHER_PAGES)).best()
    return best.encoding if best else "cp1252"
