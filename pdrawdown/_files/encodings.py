"""Bytes as text. A legacy encoding is told by the words that it gives, or else by a detector."""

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
_SAMPLE_BYTES = 200_000
_WESTERN = "cp1252"
_CODE_PAGES = [f"cp{number}" for number in (*range(1250, 1258), 932, 949, 950)] + ["gb18030"]
_EAST_ASIAN_WORDS = """
日期 时间 收盘 开盘 最高 最低 成交 价格 净值 涨跌 代码 名称 指数 基金 收益 股票 单位 累计 金额
证券 银行 沪深 上证 中国 黄金 股价 月份 年份 汇率 利率 時間 收盤 開盤 價格 淨值 漲跌 代碼 代號
名稱 指數 報酬 股價 證券 台灣 臺灣 匯率 日付 日時 終値 始値 高値 安値 出来高 価格 価額 基準
株価 銘柄 年月 日経 前日比 資産 分配金 ファンド コード 날짜 일자 종가 시가 고가 저가 거래 가격
기준 지수 수익 종목 등락 대비 주가 코스피 펀드 현재가 환율
"""
_WORD_BEGINNINGS = """
дата время цена ціна закр откр відкр объ[её]м курс стоимост индекс фонд доход макс изм акци
значени руб тикер период месяц сумма январ феврал март апрел июн июл август сентябр октябр ноябр
декабр zamknięci najwyższ najniższ wartość dzień miesiąc obrót spółk październik kwiecień závěr
zavírac otevř nejvyšš nejnižš změna měsíc částka červen září říjen záró nyitó árfolyam érték
închidere kapanış açılış düşük şimdi clôture dernière année février août décembre eröffnung
währung märz último máximo mínimo preço variação año ημερομηνία τιμή κλείσιμο תאריך שער מחיר
تاريخ سعر إغلاق időszak időpont değer değiş preţ
"""
_KNOWN_WORDS = re.compile(
    "|".join([*_EAST_ASIAN_WORDS.split(), r"\d[年년月월日일]"])
    + rf"|\b(?:{'|'.join(_WORD_BEGINNINGS.split())})"
)
# Bytes that Western text hardly has: three accents in a row, or one that cp1252 leaves unused.
_NOT_WESTERN = re.compile(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]")
# How the letters of other code pages look in cp1252: as Icelandic, or as signs within words.
_GARBLED = re.compile(r"[ðþýÐÞÝ]|ƒ\S|[^\W\d][£¥³¹¼½¾¿¯][^\W\d]|£[a-zà-ÿ]{3}")
_LEAST_BYTES_TO_JUDGE = 40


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
    if declared := re.match(rb"(?is)\s*<.*?(?:charset|encoding)=[\"']?([\w-]{3,20})", head):
        with suppress(UnicodeError, LookupError):
            return content.decode(declared[1].decode())
    if not encoding.startswith(("utf-16", "utf-32")):
        is_binary = 0 in head.rstrip(b"\0")
        encoding = _WESTERN if is_binary else _code_page(content[:_SAMPLE_BYTES])
    return content.decode(encoding, errors="replace")


def _code_page(content: bytes) -> str:
    """Return the likeliest legacy encoding. Digits are alike in all, so only names can suffer."""
    words = [word for word in re.split(rb"[\s,;]", content) if not word.isascii()]
    sample, distinct = b" ".join(words), b" ".join(dict.fromkeys(words))
    as_utf8 = sample.decode(errors="replace")
    if 4 * as_utf8.count("\ufffd") < sum(letter > "\x7f" for letter in as_utf8):
        return "utf-8"  # With a stray byte or two.
    texts = {page: distinct.decode(page, errors="replace") for page in _CODE_PAGES}
    known = {page: len(set(_KNOWN_WORDS.findall(text.lower()))) for page, text in texts.items()}
    pages = [page for page in _CODE_PAGES if known[page] == max(known.values())]
    if len({texts[page] for page in pages}) == 1:
        return pages[0]
    # A few accents and currency signs are too little for a detector, and are nearly always Western.
    if _WESTERN in pages and not _NOT_WESTERN.search(sample):
        page, is_sure = _WESTERN, not _GARBLED.search(texts[_WESTERN])
    else:
        page, is_sure = _detected(sample, pages)
        is_sure = is_sure and len(distinct) >= _LEAST_BYTES_TO_JUDGE
    if not is_sure:
        warn(
            "unknown_encoding",
            f"The file does not show its encoding. It is read as {page}, which gives "
            f"{show(texts[page][:40])}.",
            f'If that is right, pass encoding="{page}"; if not, pass the right one, such as '
            '"cp1250", "cp1251", "gbk", "big5", "shift_jis" or "cp949".',
        )
    return page


def _detected(sample: bytes, pages: list[str]) -> tuple[str, bool]:
    """Return the detector's choice, and whether it fits a language better than any other text."""
    from charset_normalizer import from_bytes

    matches = list(from_bytes(sample, cp_isolation=pages))
    if not matches:
        return _WESTERN if _WESTERN in pages else pages[0], False
    best, *others = matches
    is_sure = all(best.chaos < each.chaos or best.coherence > each.coherence for each in others)
    return best.encoding if best.encoding in pages else pages[0], is_sure
