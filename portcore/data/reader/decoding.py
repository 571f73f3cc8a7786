"""Bytes → text."""

import codecs
import re

from charset_normalizer import from_bytes

from portcore.data import vocabulary
from portcore.errors import ReadError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_LEGACY = ("cp1252", "cp1250", "mac_roman", "cp850", "cp1251", "cp932", "gb18030", "cp950", "cp949", "euc_jp")
_SAMPLE = 65_536


def decode(data: bytes, encoding: str | None) -> tuple[str, list[str]]:
    """The text with \\n line ends, and a note if its encoding had to be guessed."""
    notes = []
    if not (encoding := encoding or _unicode_encoding(data)):
        encoding = _legacy_encoding(data)
        notes.append(f"Not Unicode, so read as {encoding}. If names look wrong, set the encoding.")
    try:
        text = data.decode(encoding)
    except LookupError:
        raise ReadError(f"Unknown encoding {encoding!r}. Try utf-8, utf-16, cp1252, cp932 or gb18030.") from None
    except UnicodeError:
        raise ReadError(f"The file is not valid {encoding}: it may be cut short. Save it again as UTF-8.") from None
    if len(re.findall("[\x00-\x08\x0e-\x19]", text[:_SAMPLE].rstrip("\0"))) > 2:
        raise ReadError("This is not a text, Excel or Parquet file. Save the table as CSV and try again.")
    text = re.sub("\r*\n|[\r\x85\u2028\u2029]", "\n", text) if re.search("[\r\x85\u2028\u2029]", text) else text
    return re.sub("[\ufeff\u200b\u200e\u200f\ud800-\udfff\x1a]", "", text).rstrip("\0"), notes


def _unicode_encoding(data: bytes) -> str | None:
    for mark, name in _MARKS:
        if data.startswith(mark):
            return name
    # Digits in UTF-16 have a zero in every other byte.
    even, odd = data[:_SAMPLE:2], data[1:_SAMPLE:2]
    for zeros, others, name in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > len(zeros) / 2 > others.count(0):
            return name
    try:
        data.decode("utf-8")
    except UnicodeError:
        return None
    return "utf-8"


def _legacy_encoding(data: bytes) -> str:
    """A table has too little prose for statistics alone, so known header words decide first."""
    prose = b"\n".join([line[:2000] for line in data.splitlines() if not line.isascii()][:200])
    known = {word for word in vocabulary.FIELDS | vocabulary.DATE if len(word) > 1}
    scores = {}
    for name in _LEGACY:
        try:
            text = prose.decode(name, "ignore")
            data.decode(name)
        except UnicodeError:
            continue
        words = {vocabulary.plain(word) for word in re.findall(r"\w+", text) if not word.isascii()}
        scores[name] = len(words & known) + ("年" in text and "月" in text)
    if max(scores.values()):
        return max(scores, key=scores.__getitem__)
    if "cp1252" in scores and not re.search(rb"[\x80-\xff]{3}", prose):
        return "cp1252"
    guess = from_bytes(prose, cp_isolation=list(scores)).best()
    return guess.encoding if guess else next(iter(scores))
