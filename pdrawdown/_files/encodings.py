"""Bytes as text. A legacy encoding is told by the words that it gives."""

from __future__ import annotations

import codecs
import re
from contextlib import suppress

from .._warn import show, warn
from ..errors import DataError, DrawdownError

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_SAMPLE_BYTES, _SAMPLE_WORDS, _WORD_BYTES = 200_000, 500, 400
# Of code pages that fit equally well, the earlier is taken.
_CODE_PAGES = (
    *("cp1252", "cp1250", "cp1251", "cp932", "cp949", "gb18030", "cp950"),
    *("cp1254", "cp1257", "cp1253", "cp1255", "cp1256"),
)
# The accented letters of each language that a Latin code page serves.
_ACCENTS = {
    "cp1252": ("àâæçéèêëîïôœùûüÿ", "äöüßé", "áéíñóúüºª", "áâãàçéêíóôõú", "àèéìòù", "åæøäöé"),
    "cp1250": ("ąćęłńóśźż", "áčďéěíňóřšťúůýžäľĺôŕ", "áéíóöőúüű", "ăâîşţ", "čćđšž"),
    "cp1254": ("çğıöşüâîû\u0307",),
    "cp1257": ("ąčęėįšųūž", "āčēģīķļņšūž", "äõöüšž"),
}
_ALPHABETS = {
    "cp1251": "[\u0430-\u044f\u0451\u0454\u0456\u0457\u0491]+",
    "cp1253": "[\u03ac-\u03ce]+",
    "cp1255": "[\u05d0-\u05ea]+",
    "cp1256": "[\u0621-\u064a]+",
}
# The national standards put punctuation and everyday characters in blocks of their own.
_EVERYDAY = {
    "cp932": rb"[\x81-\x83\x88-\x98].",
    "cp949": rb"[\xa1\xa3\xb0-\xc8][\xa1-\xfe]",
    "gb18030": rb"[\xa1\xa3\xb0-\xd7][\xa1-\xfe]",
    "cp950": rb"[\xa1\xa4-\xc6].",
}
_SIGNS = "€£¥¢°©®™§·±²³½¼¾«»„“”…•‰№\xa0\xb4\xd7\u2013\u2014\u2018\u2019"
_KNOWN_WORDS = re.compile(
    "|".join(
        """
        日期 时间 收盘 开盘 最高 最低 成交 价格 净值 涨跌 代码 名称 指数 基金 收益 股票 单位 累计 金额
        证券 银行 沪深 上证 中国 黄金 股价 月份 年份 汇率 利率
        時間 收盤 開盤 價格 淨值 漲跌 代碼 代號 名稱 指數 報酬 股價 證券 台灣 臺灣 匯率
        日付 日時 終値 始値 高値 安値 出来高 価格 価額 基準 株価 銘柄 年月 日経 前日比 資産 分配金
        ファンド コード 날짜 일자 종가 시가 고가 저가 거래 가격 기준 지수 수익 종목 등락 대비 주가
        코스피 펀드 현재가 환율
        дата время цена ціна закр откр відкр объ[её]м курс стоимост индекс фонд доход макс изм
        акци значени руб тикер период месяц сумма январ феврал март апрел июн июл август сентябр
        октябр ноябр декабр
        zamknięci najwyższ najniższ wartość dzień miesiąc obrót spółk październik kwiecień
        závěr zavírac otevř nejvyšš nejnižš změna měsíc částka červen září říjen záró nyitó árfolyam
        érték idő preţ închidere kapanış açılış düşük değ şimdi
        clôture dernière année février août décembre eröffnung währung märz último máximo mínimo
        preço variação año ημερομηνία τιμή κλείσιμο תאריך שער מחיר تاريخ سعر إغلاق
        """.split()
        + [r"\d[年년]\d", r"\d[月월日일]"]
    )
)


def check_encoding(encoding: str | None) -> None:
    """Refuse anything but None or the name of a text encoding."""
    try:
        if encoding is not None:
            "a".encode(encoding)
    except (LookupError, TypeError, ValueError):
        raise DrawdownError(
            f'encoding must be a name such as "utf-8", "cp1251" or "gbk", not {show(encoding)}.'
        ) from None


def decoded(content: bytes, encoding: str | None) -> str:
    """Return the text, in the stated encoding or else in the likeliest."""
    if encoding is not None:
        try:
            return content.decode(encoding)
        except UnicodeError as error:
            raise DataError(
                f"The file is not in {encoding} ({error}). Pass another encoding, or none."
            ) from None
    encoding = next((name for mark, name in _MARKS.items() if content.startswith(mark)), "utf-8")
    head = content[:2000]
    if encoding == "utf-8" and 4 * head.count(0) > len(head):
        encoding = "utf-16-be" if head[::2].count(0) > head[1::2].count(0) else "utf-16-le"
    with suppress(UnicodeError):
        return content.decode(encoding)
    if declared := re.search(rb"(?i)(?:charset|encoding)=[\"']?([\w-]{3,20})", head):
        with suppress(UnicodeError, LookupError):
            return content.decode(declared[1].decode())
    if not encoding.startswith(("utf-16", "utf-32")):
        encoding = "latin-1" if 0 in head.rstrip(b"\0") else _code_page(_foreign_words(content))
    return content.decode(encoding, errors="replace")


def _foreign_words(content: bytes) -> list[bytes]:
    """Return the first distinct words that are not ASCII."""
    first = re.search(rb"[\x80-\xff]", content)
    start = max(first.start() - _WORD_BYTES, 0) if first else 0
    sample = content[start : start + _SAMPLE_BYTES]
    words = dict.fromkeys(re.split(rb'[\s,;"<>]', sample))
    return [word[:_WORD_BYTES] for word in words if not word.isascii()][:_SAMPLE_WORDS]


def _code_page(words: list[bytes]) -> str:
    """Return the likeliest legacy encoding. Digits are alike in all, so only names can suffer."""
    sample = b" ".join(words)
    as_utf8 = sample.decode(errors="replace")
    if 4 * as_utf8.count("\ufffd") < sum(letter > "\x7f" for letter in as_utf8):
        pages = ("utf-8", *_CODE_PAGES)  # It may be UTF-8 with a stray byte or two.
    else:
        pages = _CODE_PAGES
    texts = {page: sample.decode(page, errors="replace") for page in pages}
    fits = {
        page: (
            len(set(_KNOWN_WORDS.findall(text.lower()))),
            sum(_is_natural(word.decode(page, errors="replace"), page) for word in words),
        )
        for page, text in texts.items()
    }
    best = max(fits.values())
    first, *others = (page for page in pages if fits[page] == best)
    known, natural = best
    if not known and 2 * natural <= len(words):
        others = [page for page in pages if page != first]
    elif first in ("utf-8", "cp1252"):  # Other Latin pages fit most Western text too.
        return first
    if rivals := [page for page in others if texts[page] != texts[first]]:
        _warn_of_tie(words, first, rivals[0])
    return first


def _is_natural(word: str, page: str) -> bool:
    """Tell whether a word could be written in a language that the code page serves."""
    if "\ufffd" in word or page == "utf-8":
        return "\ufffd" not in word
    if page in _EVERYDAY:
        foreign = (letter.encode(page, "replace") for letter in word if letter > "\x7f")
        inside_latin = re.search("[a-z][^\0-\x7f][a-z]|^[^\0-\x7f][a-z]{2}", word)
        return not inside_latin and all(re.fullmatch(_EVERYDAY[page], each) for each in foreign)
    if re.search(f"[^\0-\x7f][{_SIGNS}][^\0-\x7f]|[a-zA-Z][£¥³¼½¾][a-z]|^[£¥³][a-z]{{2}}", word):
        return False
    parts = [part for part in re.split(f"[\0-@[-`{{-\x7f{_SIGNS}]", word) if not part.isascii()]
    return all(_is_spelled(part, page) for part in parts)


def _is_spelled(letters: str, page: str) -> bool:
    tail, lower = letters[1:], letters.lower()
    if page in _ALPHABETS:
        one_case = tail == tail.lower() or letters.isupper()
        return one_case and bool(re.fullmatch(_ALPHABETS[page], lower))
    accents = [letter for letter in lower if letter > "\x7f"]
    few = len(accents) < len(lower) or lower in ("à", "é", "è", "å", "ø")
    return few and any(set(accents) <= set(language) for language in _ACCENTS[page])


def _warn_of_tie(words: list[bytes], taken: str, rival: str) -> None:
    spellings = ((word.decode(taken, "replace"), word.decode(rival, "replace")) for word in words)
    ours, theirs = next((pair for pair in spellings if pair[0] != pair[1]), ("", ""))
    warn(
        f"The file does not show its encoding. It is read as {taken}, which gives "
        f"{show(ours[:30])}; {rival} would give {show(theirs[:30])}. Pass "
        f'encoding="{taken}", or the right one.'
    )
