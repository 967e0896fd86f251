"""What a column's name says that it holds: a close, another field of a quote, or nothing known."""

import re
import unicodedata
from collections.abc import Hashable
from enum import IntEnum
from typing import NamedTuple

from .numbers import CURRENCY_CODES


class Role(IntEnum):
    """What a column holds. Of the first four, the lowest makes the best closing price."""

    ADJUSTED = 0
    CLOSE = 1
    LAST = 2
    PRICE = 3
    OTHER_QUOTE = 4  # Such as an open or a bid. Funds are also called "High Yield" or "Low Vol".
    NO_PRICE = 5  # Such as a volume or a change.
    UNKNOWN = 6


# In small letters without accents. The first role with a word in a name is that name's.
_WORDS = {
    Role.NO_PRICE: """volume volumen volumes volym volum wolumen wol objem hacim omzet umsatz obrot
        obrat omsattning omsetning turnover stuck stucke quantity qty titres объем обьем оборот
        change chg pctchg variation variacion variacao variazione var veranderung anderung zmiana
        zmena fark изм изменение % pct percent ret retx ror trades tradecount transactions count
        oi openint lop splits split coefficient factor outstanding shrout aum tna marketcap mcap
        unix timestamp time date id permno
        成交 交易量 出来高 売買 거래 涨跌 漲跌 涨幅 振幅 换手 增长率 前日比 変化 등락 변동 대비
        市值 市値 純資産 分配金 时间""",
    Role.OTHER_QUOTE: """open opening high low bid ask offer mid vwap average avg previous prev pre
        prior max min vol amount dividend dividends distribution distributions gains shares assets
        cap interest spread return returns yield repurchase redemption sale ticks earnings eps cpi
        eroffnung erster hoch tief vortag ouverture ouv haut bas apertura abertura maximo minimo
        maxima minima massimo minimo otwarcie najwyzszy najnizszy acilis yuksek dusuk hoog laag
        откр открытие открытия макс мин максимум минимум
        开盘 開盤 最高 最低 始値 高値 安値 시가 고가 저가 昨收 前收 累计净值""",
    Role.ADJUSTED: """adj adjusted adjclose 复权 調整後 수정""",
    Role.CLOSE: """close closing closeprice settle settlement schluss schlusskurs cloture fermeture
        cierre fechamento fecho chiusura zamkniecie zamkniecia slot slotkoers stangning slutkurs
        sluttkurs lukkekurs kapanis закрытие закрытия 收盘 收盤 收市 終値 종가""",
    Role.LAST: """last latest ltp dernier ultimo zuletzt letzter ostatnio laatste senaste simdi
        viimeisin terakhir""",
    Role.PRICE: """price prices prc px nav navps kurs preis cours prix vl precio preco prezzo cena
        koers fiyat rucknahmepreis цена курс 单位净值 净值 淨值 基準価額 기준가 价格 價格""",
}
# Words that say nothing about which security a column belongs to.
_FILLERS = (
    """per share unit official daily day unadjusted raw total tick real net value in of de
    di du plus ex stock capital market"""
    + f" {CURRENCY_CODES.lower().replace('|', ' ')}"
)

# Each language declines its "adjusted", or cuts it short.
_ADJUSTED_STEMS = "ajus", "aggiust", "rettific", "angepass", "bereinig", "skoryg", "скорр"
# Datastream's fields, as in "@AAPL(VO)".
_MNEMONIC = re.compile(r"(.+)\((RI|P|UP|PI|PO|PH|PL|DY|PE|VO|VA|MV|NOSH)\)")
_MNEMONIC_ROLES = {"RI": Role.ADJUSTED, "P": Role.CLOSE, "UP": Role.LAST, "PI": Role.PRICE}
_TOKEN = re.compile(r"[A-Z]{2,}(?![a-z])|[A-Z]?[^\W\dA-Z_]+|[A-Z]|\d+|%")
_EAST_ASIAN = re.compile("[\u3040-\u9fff\uac00-\ud7af]")
_LONGEST_NAME = 200


def _folded(word: str) -> str:
    folded = word.casefold().replace("ł", "l").replace("\u0131", "i")
    letters = unicodedata.normalize("NFKD", folded)
    return unicodedata.normalize("NFC", "".join(c for c in letters if not unicodedata.combining(c)))


_ROLES = {word: role for role, words in reversed(_WORDS.items()) for word in words.split()}
_EAST_ASIAN_WORDS = [word for word in _ROLES if _EAST_ASIAN.match(word)]
_FILLER_WORDS = frozenset(_FILLERS.split())


class FieldName(NamedTuple):
    """A name's role, and what is left of it to name a security: "AAPL" of "AAPL.Close"."""

    role: Role
    security: str


def read_name(name: Hashable) -> FieldName:
    """Split a column's name into the field and the security."""
    text = str(name)[:_LONGEST_NAME]
    if field := _MNEMONIC.fullmatch(text):
        return FieldName(_MNEMONIC_ROLES.get(field[2], Role.NO_PRICE), field[1])
    text = re.sub("(?i)market value", "mcap", text)
    roles, others = set(), []
    for token in _TOKEN.finditer(text):
        word = _folded(token[0])
        inside = [each for each in _EAST_ASIAN_WORDS if each in word] if word > "\u3040" else []
        word = "adj" if word.startswith(_ADJUSTED_STEMS) else word
        if found := [_ROLES[each] for each in inside or [word] if each in _ROLES]:
            roles.update(found)
        else:
            others.append((token.span(), word))
    role = next((each for each in _WORDS if each in roles), Role.UNKNOWN)
    if "adj" in _folded(text) and "split" in _folded(text) and Role.CLOSE in roles:
        role = Role.ADJUSTED
    if role is Role.UNKNOWN:
        return FieldName(role, text)
    named = [span for span, word in others if word not in _FILLER_WORDS]
    # "EUR/USD Close" names a security, and "Close (USD)" only its currency.
    if not named and sum(word.upper() in CURRENCY_CODES.split("|") for _, word in others) < 2:
        return FieldName(role, "")
    return FieldName(role, text[others[0][0][0] : others[-1][0][1]])


def is_yield(name: Hashable) -> bool:
    """Tell the name of a yield from that of a high-yield fund."""
    words = r"(?<!high.)(?<![a-z])(?:yields?|yld|yt[mw]|pct|percent)(?![a-z])|%\W*$"
    return bool(re.search(words, str(name), re.IGNORECASE))


def currency_in(name: Hashable) -> str:
    """Return a name's currency, which is all that tells "BTC Close" from "ETH Close"."""
    tokens = (token.upper() for token in _TOKEN.findall(str(name)[:_LONGEST_NAME]))
    return next((token for token in tokens if token in CURRENCY_CODES.split("|")), "")
