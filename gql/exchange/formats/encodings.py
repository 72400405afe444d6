"""Finds the encoding of a text. A code page is not marked in a file, so one is taken only if no rival reads as well."""

import codecs
import re
from collections.abc import Callable
from contextlib import suppress

from gql.errors import FileError
from gql.graph import control

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
    (b"\x84\x31\x95\x33", "gb18030"),
)
_WESTERN_ALPHABETS = ("äöüßé", "àâæçéèêëîïôœùûüÿ", "áéíóúüñºª", "áàâãçéêíóôõúºª", "àèéìíïòóùúç", "åäöæøé", "áðéíóúýþæö")
_CENTRAL_ALPHABETS = ("ąćęłńóśźż", "áäčďéěíĺľňóôŕřšťúůýž", "áéíóöőúüű", "čćđšž", "ăâîşţ", "äöüß")
_SIGNS = "€£¥¢§©®™°±²³µ¼½¾×÷«»¿¡…–—‘’“”„•·´\xa0"
_MOST_LINES, _COMMON_SHARE = 2000, 0.85
# With less than this, neither the ranges of characters nor their frequencies tell two scripts apart.
_ENOUGH_SYLLABLES, _ENOUGH_BYTES = 12, 60


def decode_script(data: bytes, name: str) -> str:
    """The text of a script, with every line ending in a line feed."""
    remedy = "save it as UTF-8"
    encoding = marked_encoding(data) or ("utf-8" if is_utf8(data) else code_page(data, name, remedy))
    try:
        text = data.decode(encoding)
    except UnicodeError:
        raise FileError(f"{name} is not valid {encoding}; {remedy}") from None
    return text.removeprefix("\ufeff").replace("\r\n", "\n").replace("\r", "\n")


def is_utf8(data: bytes) -> bool:
    return data.isascii() or _decoded(data, "utf-8") is not None


def marked_encoding(start: bytes) -> str | None:
    """What a byte-order mark says, or the zero bytes that the wide encodings put in separators and digits."""
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    start = start[:4096]
    if b"\0" not in b"".join(start.split(b'"')[::2]):  # within quotes, a zero byte may be part of a value
        return None
    zeros = [start[place::4].count(0) / max(len(start[place::4]), 1) for place in range(4)]
    if min(zeros[2:]) > 0.9 > zeros[0]:
        return "utf-32-le"
    if min(zeros[:2]) > 0.9 > zeros[3]:
        return "utf-32-be"
    even, odd = zeros[0] + zeros[2], zeros[1] + zeros[3]
    if max(even, odd) > 0.3 and max(even, odd) > 4 * min(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def code_page(data: bytes, name: str, remedy: str) -> str:
    """For whole lines that are not UTF-8. In `remedy`, {} stands for a likely encoding."""
    lines = [line for line in data.splitlines() if not line.isascii()]
    if sum(map(is_utf8, lines[:_MOST_LINES])) > len(lines[:_MOST_LINES]) / 3:
        broken = next(number for number, line in enumerate(data.splitlines(), 1) if not is_utf8(line))
        raise FileError(f"{name} mixes UTF-8 with another encoding, or is damaged, from line {broken}")
    sample = b"\n".join(lines[:_MOST_LINES])[: 1 << 20]
    texts = {page: text for page in _READS_WELL if (text := _decoded(sample, page)) is not None}
    likely = [page for page, text in texts.items() if _READS_WELL[page](text)]
    if "cp1252" in likely and "cp1250" in likely:
        likely.remove("cp1250")
    if "cp949" in likely and len(set(_beyond_ascii(texts["cp949"]))) >= _ENOUGH_SYLLABLES:
        likely = [page for page in likely if page not in ("gb18030", "cp950")]
    likely = likely or _by_frequencies(sample)
    if len(likely) == 1:
        (page,) = likely
        example = _example(sample.decode(page, "replace"))
        control.warn(f"{name} is not UTF-8 and was read as {page}; if {example!r} is wrong, {remedy.format(page)}")
        return page
    rivals = likely or list(texts)[:3] or ["cp1252"]
    examples = {_example(sample.decode(page, "replace")): page for page in reversed(rivals)}
    readings = " or ".join(f"{example!r} in {page}" for example, page in reversed(examples.items()))
    raise FileError(f"{name} is not UTF-8, and its encoding is unclear: it has {readings}; {remedy.format(rivals[0])}")


def _decoded(data: bytes, encoding: str) -> str | None:
    with suppress(UnicodeError):
        return data.decode(encoding)
    return None


def _beyond_ascii(text: str) -> list[str]:
    return re.findall(r"[^\x00-\x7f]", text)


def _example(text: str) -> str:
    found = re.search(r"[A-Za-z]{0,12}[^\x00-\x7f](?:[A-Za-z]|[^\x00-\x7f]){0,12}", text)
    return found[0] if found else ""


def _latin(alphabets: tuple[str, ...]) -> Callable[[str], bool]:
    """Each word is spelt in one language's alphabet, and signs stand outside words."""

    def is_word(word: str) -> bool:
        accented = set(_beyond_ascii(word.lower()))
        in_case = word.replace("ß", "").isupper() or not re.search(
            "[a-z]U", re.sub(r"[À-ÖØ-ÞŠŽŒŸ]", "U", word.replace("U", "A"))
        )
        has_plain = len(word) == 1 or len(_beyond_ascii(word)) < len(word)
        return in_case and has_plain and any(accented <= set(each) for each in alphabets)

    def reads_well(text: str) -> bool:
        if re.search(r"[A-Za-z][£¥¢§©±³¼½¾¿¡„][A-Za-z]|[£¥¼½¾][a-zà-ÿ]|[¡-¿×÷][À-ÖØ-ö]?[¢-¬¯-±´-º¼-¿]", text):
            return False
        words = re.findall(r"(?:[A-Za-z]|[^\x00-\x7f])+", re.sub(f"[{_SIGNS}]", " ", text))
        odd = [word for word in set(words) if not word.isascii()]
        return sum(not is_word(word) for word in odd) <= len(odd) // 20

    return reads_well


def _common(encoding: str, *ranges: tuple[int, int]) -> Callable[[str], bool]:
    """The East Asian standards put their punctuation and everyday characters in ranges of their own."""

    def reads_well(text: str) -> bool:
        if len(re.findall(r"[A-Za-z][^\x00-\x7f](?![^\x00-\x7f])|(?<![^\x00-\x7f])[^\x00-\x7f][a-z]", text)) * 2 > len(
            characters := _beyond_ascii(text)
        ):
            return False  # lone characters within Latin words are accents, misread
        codes = [int.from_bytes(each.encode(encoding, "replace")) for each in characters]
        return sum(any(low <= code <= high for low, high in ranges) for code in codes) >= _COMMON_SHARE * len(codes)

    return reads_well


_READS_WELL = {
    "cp1252": _latin(_WESTERN_ALPHABETS),
    "cp1250": _latin(_CENTRAL_ALPHABETS),
    "gb18030": _common("gb2312", (0xA1A1, 0xA3FE), (0xB0A1, 0xD7F9)),
    "cp950": _common("cp950", (0xA140, 0xC67E)),
    "cp932": _common("cp932", (0x8140, 0x8396), (0x889F, 0x9872)),
    "cp949": _common("euc_kr", (0xA1A1, 0xA1FE), (0xB0A1, 0xC8FE)),
}


def _by_frequencies(sample: bytes) -> list[str]:
    """For the alphabets other than Latin, whose code pages all fill the same bytes."""
    from charset_normalizer import from_bytes

    words = b" ".join(re.findall(rb"(?<![A-Za-z\x80-\xff])[\x80-\xff]{2,}(?![A-Za-z\x80-\xff])", sample))
    if len(words) < _ENOUGH_BYTES:
        return []
    found = from_bytes(words, cp_isolation=["cp1251", "koi8_r", "cp866", "cp1253", "cp1255", "cp1256", "cp874"])
    best = max((each.coherence for each in found), default=0)
    return [each.encoding for each in found if each.coherence >= max(best - 0.1, 0.3)]
