"""Bytes to text, however an editor, a spreadsheet or an instrument saved them."""

import codecs
import io
import os
import re

from assaycal.errors import AssayError

UNREADABLE = "\ufffd"
SAVE_AS_UTF8 = "is in a Windows code page that can't be told from the text; save the file as UTF-8"

# UTF-32 comes first, because its little-endian mark starts with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}
_CODE_PAGES = ["cp1251", "cp1253", "cp932", "cp936", "cp949", "cp950"]
_WESTERN_SIGNS = "°µ²³¹±·×€–—‘’‚“”„…•©®™§«»¼½¾‰£´\xa0"  # noqa: RUF001
_STRAY_BYTES = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}


class EncodingError(AssayError):
    """Bytes can't be turned into text."""


def decode_text(data: bytes, name: str) -> str:
    """The text of a file, with ``\\n`` line ends and without byte-order mark or padding."""
    text = decode_leniently(data)
    if UNREADABLE in text and UNREADABLE.encode() not in data:
        line = text.count("\n", 0, text.index(UNREADABLE)) + 1
        raise EncodingError(f"{name}: line {line} {SAVE_AS_UTF8}")
    return text


def decode_leniently(data: bytes, wide: str | None = None) -> str:
    """As `decode_text`, with `UNREADABLE` for what can't be decoded: a name must not cost a spectrum.

    ``wide`` is the `wide_encoding` of the whole file, where ``data`` is only its end.
    """
    wide = wide or wide_encoding(data)
    # An incremental decoder leaves out a character that is only half written.
    text = codecs.getincrementaldecoder(wide)("replace").decode(data) if wide else _decode_narrow(data)
    text = text.replace("\ufeff", "").rstrip("\0\x1a")
    if "\r" in text:
        text = io.IncrementalNewlineDecoder(None, translate=True).decode(text, final=True)
    if "\0" in text:
        # Padding ends a field. NULs inside one are a hole, and closing it could join two halves of numbers.
        text = re.sub('(?<![^\n])\0++|(?<!\0)\0++(?=[\\s,;"])', "", text)
        text = re.sub("\0+", UNREADABLE, text)
    return text


def wide_encoding(data: bytes) -> str | None:
    """The codec of UTF-16 or UTF-32 text, by its mark or by the zero half of its ASCII characters."""
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    even, odd = data[0:128:2], data[1:128:2]
    for zeros, letters, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > 0.7 * len(zeros) and 0 not in letters:
            return encoding
    return None


def _decode_narrow(data: bytes) -> str:
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        escaped = data.decode("utf-8", "surrogateescape")
    phrases = re.findall(rb"[A-Za-z ]{0,20}[\x80-\xff][\x80-\xff@-~ ]*", data[: 2**20])[:500]
    sample = b"\n".join(phrases)
    as_utf8 = sample.decode("utf-8", "ignore")
    if len(as_utf8.encode()) - len(as_utf8) >= len(sample) - len(as_utf8.encode()):
        return escaped.translate(_STRAY_BYTES)  # UTF-8 with the odd letter pasted in from a code page
    code_page = _code_page(sample)
    return data.decode(code_page or "ascii", "replace")


def _code_page(sample: bytes) -> str | None:
    if os.name == "nt" and UNREADABLE not in sample.decode("mbcs", "replace"):
        return "mbcs"  # The instrument's software most likely ran on this PC.
    if _looks_western(sample.decode("cp1252", "replace")):
        return "cp1252"
    from charset_normalizer import from_bytes

    guess = from_bytes(sample, cp_isolation=_CODE_PAGES).best()
    # A few letters fit several code pages equally well.
    enough = sum(byte > 127 for byte in sample) >= 40
    return guess.encoding if guess and enough and guess.coherence > 0 else None


def _looks_western(text: str) -> bool:
    """Western languages set a few accents among ASCII letters; other scripts come out as runs of them."""
    for word in re.findall(
        r"[^\0-@\[-`{-\x7f]+", text.translate(dict.fromkeys(map(ord, _WESTERN_SIGNS), " "))
    ):
        if not word.isalpha() or re.search(r"[^\0-\x7f]{4}|^[^\0-\x7f]{2,}$|ƒ", word):
            return False
    return True
