"""Reading and decoding the files that users name, whichever system they were saved on."""

import codecs
import re
from pathlib import Path

from cqtol.analysis.errors import InputError, suggest
from cqtol.file_names import _names_in
from cqtol.files import note_input

# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_OTHER_CODE_PAGES = ["cp1251", "cp932", "gb18030", "cp949", "cp950", "cp1253", "cp1250"]
_NOT_WESTERN = re.compile(rb"[\x81\x8d\x8f\x90\x9d]|[\xc0-\xff]{4}")
_OWN_PLUS_MINUS = ("gb18030", "cp949", "cp950", "cp932")
_PADDING = re.compile(r'(?m)(?<=[^\0])\0+(?=[,;\t"]|$)')  # as fixed-width exports leave
_CODE_FENCE = re.compile(r"(?m)^```\w* *$")  # copied along with an example


def read_bytes(path: Path, most: int) -> bytes:
    """A file's content, if it has at most `most` bytes."""
    try:
        if path.is_dir():
            raise InputError(f"{path} is a folder; name a file in it")
        with path.open("rb") as file:
            content = file.read(most + 1)
    except FileNotFoundError:
        alike = [name for name in _names_in(path.parent) if Path(name).suffix == path.suffix]
        advice = f" {suggest(path.name, alike)}" if alike else ""
        raise InputError(f"{path}: no such file.{advice}") from None
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read {path}: {getattr(error, 'strerror', error)}") from None
    if len(content) > most:
        raise InputError(f"{path} is larger than the limit of {most / 1e6:g} MB")
    note_input(path)
    return content


def decode(content: bytes, name: str) -> str:
    """The text of the file `name`, with \\n for every kind of line end."""
    try:
        text = _decoded(content)
    except UnicodeError:
        text = None
    if text is not None:
        text = re.sub(r"\r\r?\n|\r", "\n", text).replace("\ufeff", "").rstrip("\x1a")
        text = _CODE_FENCE.sub("", _PADDING.sub("", text))
    if text is None or "\0" in text:
        raise InputError(f"{name} is not a text file in a known encoding. Save it as UTF-8")
    return text


def _decoded(content: bytes) -> str:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return content.decode(encoding)
    even, odd = content[0:4000:2].count(0), content[1:4000:2].count(0)
    if abs(even - odd) > min(len(content), 4000) / 8:
        return content.decode("utf-16-be" if even > odd else "utf-16-le")
    text = content.decode("utf-8", errors="surrogateescape")
    strays = len(text) - len(text.encode("utf-8", errors="ignore").decode())
    if 2 * strays > len(text) - len(text.encode("ascii", errors="ignore")):
        return content.decode(_code_page(content))
    # UTF-8, perhaps with a letter added by an editor that took it for Western
    return re.sub("[\udc80-\udcff]", lambda b: bytes([ord(b[0]) & 0xFF]).decode("cp1252"), text)


def _code_page(content: bytes) -> str:
    """The one that a ± betrays, or else Western unless it cannot be.

    Detection is unreliable on a file with only a few letters outside ASCII, so it comes last.
    Digits are the same in every code page, so a wrong guess spoils only a name or a sign.
    """
    for page in _OWN_PLUS_MINUS:
        if re.search(rb"[\d :,;\t]" + re.escape("±".encode(page)) + rb" ?[\d.]", content):
            return page
    if not _NOT_WESTERN.search(content):
        return "cp1252"
    from charset_normalizer import from_bytes

    best = from_bytes(content, cp_isolation=_OTHER_CODE_PAGES).best()
    return best.encoding if best else "cp1252"
