"""The units that a piece of text names, as in "Freight ($/cwt)", "Annual demand, 000s" or "5 t"."""

import functools
import re
import unicodedata
from collections.abc import Iterator
from typing import NamedTuple

CURRENCY, MASS, VOLUME, AREA, ENERGY, LENGTH, TIME = "currency", "mass", "volume", "area", "energy", "length", "time"
COUNT = "count"  # pieces, pallets and the like, which have no known size
CONSIGNMENT = "consignment"  # trucks, trips and orders: a rate for one is no rate for each unit in it
UNCLEAR = -1.0  # a bare M is a thousand to some, a million to others, or metres


class Word(NamedTuple):
    family: str
    name: str


PIECE, KM, MILE, METRE = Word(COUNT, "unit"), Word(LENGTH, "km"), Word(LENGTH, "mi"), Word(LENGTH, "metre")
TON = Word(MASS, "ton")  # metric, short or long
POUND = Word(MASS, "pound")  # or sterling

# A sign may stand for several currencies.
SIGNS = {
    "$": "USD CAD AUD NZD HKD SGD MXN",
    "€": "EUR",
    "£": "GBP",
    "¥": "JPY CNY",
    "₹": "INR",
    "₩": "KRW",
    "₽": "RUB",
    "₺": "TRY",
    "₪": "ILS",
    "฿": "THB",
    "₫": "VND",
    "kr": "SEK NOK DKK",
}
_CODES = f"{' '.join(SIGNS.values())} CHF BRL PLN CZK HUF RON ZAR AED SAR IDR MYR TWD".replace("TRY ", "").split()
_SPELLINGS = {
    CURRENCY: {sign: re.escape(sign) for sign in SIGNS}
    | {code: code.lower() for code in _CODES}
    | {"$": r"\$|dollars?", "€": "€|euros?", "USD": r"usd|us\$", "CAD": r"cad|ca?\$", "AUD": r"aud|au?\$"}
    | {"NZD": r"nzd|nz\$", "HKD": r"hkd|hk\$", "BRL": r"brl|r\$", "JPY": "jpy|yen|円", "CNY": "cny|yuan|rmb|元"}
    | {"PLN": "pln|zł", "CZK": "czk|kč", "INR": "inr|rupees?", "GBP": "gbp|sterling"},
    MASS: {
        "g": "g|gram(me)?s?",
        "kg": "kgs?|kilos?|kilogram(me)?s?",
        "t": "t|mt|tonnes?|metrictons?|metrictonnes?",
        "kt": "kt|kilotonnes?",
        "oz": "oz|ounces?",
        "lb": "lbs?",
        "pound": "pounds?",
        "cwt": "cwt|hundredweights?",
        "ton": "tons?",
        "short ton": "(short|us)tons?",
        "long ton": "(long|imperial)tons?",
    },
    VOLUME: {
        "litre": "l|lit(re|er)s?",
        "hectolitre": "hl",
        "m^3": "m3|cbm",
        "ft^3": "ft3|cuft",
        "gallon": "gal(lons?)?",
    },
    AREA: {"m^2": "m2|sqm", "ft^2": "ft2|sqft"},
    ENERGY: {"kWh": "kwh", "MWh": "mwh"},
    LENGTH: {"km": "kms?|kilomet(re|er)s?", "mi": "mi|miles?", "metre": "met(re|er)s?"},
    TIME: {
        "hour": "hours?|hrs?|hourly",
        "shift": "shifts?",
        "day": "days?|daily",
        "week": "weeks?|wk|weekly",
        "month": "months?|mo|mth|monthly",
        "quarter": "quarters?|qtr|quarterly",
        "year": "years?|yr|annum|annual|annually|yearly|pa",
    },
    COUNT: {"unit": "units?|pcs?|pieces?|each|ea|items?|products?|runs?", "box": "box(es)?"}
    | {name: f"{name}s?" for name in ("pallet", "case", "carton", "crate", "bottle", "barrel", "bag", "drum", "teu")},
    CONSIGNMENT: {"truck": "trucks?|truckloads?|lorry|lorries|ftl|tl|trailers?|vehicles?|vans?|loads?"}
    | {
        name: f"{name}s?" for name in ("container", "wagon", "trip", "shipment", "order", "drop", "stop", "consignment")
    },
}
_WORDS = [
    (re.compile(spelling), Word(family, name))
    for family, names in _SPELLINGS.items()
    for name, spelling in names.items()
]
_CENTS = re.compile(r"¢|cents?|ct|eurocents?|pence")
_PERCENT = re.compile(r"%|percent|percentage|pct")

_MONEY = rf"(?:[{''.join(sign for sign in SIGNS if len(sign) == 1)}]|{'|'.join(_CODES).lower()})"
_COUNTED = r"(?:units?|pcs|pieces|pallets?|cases?|tonnes?|tons?)"
_SCALES = {
    1e9: rf"\bbillions?\b|(?<![a-z])bn\b|{_MONEY} ?b\b",
    1e7: r"\bcrores?\b",
    1e6: rf"\bmillions?\b|(?<![a-z])(mn|mio|mln)\b|\bmm? ?{_MONEY}|{_MONEY} ?mm?\b|"
    rf"\bmm? ?{_COUNTED}\b|(?<![2-9])000[,. ]?000",
    1e5: r"\blakhs?\b",
    1e3: rf"\b(thousands?|tsd|teur|k)\b|\bk({_MONEY}|{_COUNTED})|{_MONEY}k\b|(?<![\d,.])000s?\b|"
    rf"(^|[(x×/€$£]|\bin|\bper) ?1[,. ]?000s?\b(?![,.]\d)|\b1[,. ]?000s\b",
    1e2: r"\bhundreds?\b|(^|[(x×/]|\bper) ?100\b(?! ?%|[,.]\d)",
    UNCLEAR: r"[(\[] ?m ?[)\]]|(^| )m$",
}
_OF_A_SCALE = re.compile(r"(thousand|million|billion|hundred|lakh|crore)s?|k|m|mm|mn|mio|mln|bn|b|tsd|x|s")
_FILLERS = re.compile(r"per|in|of|a|metric|short|long|us|imperial")
# What a number may be "per" without changing its dimension.
_OF_A_ROW = re.compile(
    r"(period|site|facility|location|plant|factory|warehouse|dc|depot|hub|customer|client|store|supplier|vendor|"
    r"region|market|lane|route|mode|sku|material|manufacturer|retailer|cent)s?"
)
_TOKEN = re.compile(r"(?:us|ca?|au?|nz|hk|r)\$|(?:m|ft)[23]\b|[^\W\d_]+|[^\w\s]")


class Unit(NamedTuple):
    above: tuple[Word, ...] = ()
    below: tuple[Word, ...] = ()  # after "per" or a stroke
    hinted: tuple[Word, ...] = ()  # as in "Pallet rate", where nothing says more
    scale: float = 1.0
    per_scale: float = 1.0
    in_cents: bool = False
    in_percent: bool = False

    def __bool__(self) -> bool:
        return self != Unit()


def _spaced(text: str) -> str:
    text = re.sub(r"[kM]Wh", lambda energy: energy[0].lower(), unicodedata.normalize("NFKC", text))
    text = re.sub(r"(?i)co2([ -]?(e|eq|equivalents?)(?![a-z]))?", " ", text)
    text = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})|(?<=[a-z]{2})(?=\d{3})|_", " ", text).casefold()
    text = re.sub(r"\b(metric|short|long|us|imperial) (ton)|\b(sq|cu)\.? (ft|m)\b", r"\1\2\3\4", text)
    text = re.sub(r"\b(t|kg)(km|mi)\b", r"\1 \2", text)
    return re.sub(r"\bper cent\b", "%", re.sub(r"\bp\. ?a\b\.?|/ ?[ay]\b", " per year", text)).strip()


@functools.lru_cache(10_000)
def word_of(token: str) -> Word | None:
    """Also behind a scale, as in kEUR."""
    bare = re.sub(rf"^[kmt](?={_MONEY}$|{_COUNTED}$)|(?<=[a-z]{{3}})k$", "", token)
    return next((word for each in (token, bare) for spelling, word in _WORDS if spelling.fullmatch(each)), None)


def is_unit_word(token: str) -> bool:
    return bool(word_of(token) or _CENTS.fullmatch(token) or _PERCENT.fullmatch(token))


@functools.lru_cache(10_000)
def is_only_a_unit(text: str) -> bool:
    """As after a number in a cell."""
    tokens = [token for token in _TOKEN.findall(_spaced(text)) if token not in "/.·*-'"]
    is_known = all(is_unit_word(each) or _OF_A_SCALE.fullmatch(each) or _FILLERS.fullmatch(each) for each in tokens)
    return is_known and bool(read_unit(text))


def _halves(text: str) -> tuple[str, list[str]]:
    """What is counted, and each part that says for how much. "Cost per unit in $000s" has its scale with the money."""
    per = rf"(?:\bper\b|/)(?:(?!\bin\b|{_MONEY}|, |\bper\b)[^()\[\]/])*(?:(?<=/)\([^()]*\))?"
    return re.sub(per, " ", text).strip(), re.findall(per, text)


def _scale(text: str) -> float:
    return next((scale for scale, pattern in _SCALES.items() if re.search(pattern, text)), 1.0)


def _per_scale(part: str) -> float:
    number = re.match(r"(?:per|/) ?([1-9]\d{0,2})(?![\d,.]| \d)", part)
    return float(number[1]) if number else abs(_scale(part))


def _words_below(part: str) -> Iterator[Word]:
    """A word that we do not know is what is counted, as in "per bicycle"."""
    tokens = _TOKEN.findall(part)[1:]
    known = [word for token in tokens if (word := METRE if token == "m" and len(tokens) == 1 else word_of(token))]
    yield from known
    nouns = [token for token in tokens if len(token) > 2 and not _OF_A_SCALE.fullmatch(token)]
    if not known and nouns and not any(map(_OF_A_ROW.fullmatch, nouns)):
        yield Word(COUNT, nouns[0].removesuffix("s"))


@functools.lru_cache(10_000)
def read_unit(text: str) -> Unit:
    """Other words are passed over, so that it takes a whole header."""
    counted, parts = _halves(_spaced(text))
    tokens, bracketed = _TOKEN.findall(counted), _TOKEN.findall(" ".join(re.findall(r"[(\[].*?[)\]]", counted)))
    above, hinted = [], []
    for token in tokens:
        if not (word := word_of(token)):
            continue
        is_plain_noun = word.family in (COUNT, CONSIGNMENT) and not token.endswith("s") and len(tokens) > 1
        if not is_plain_noun or token in bracketed:
            above.append(word)
        elif word.name not in ("unit", "case", "order"):  # as in unit cost, base case and order quantity
            hinted.append(word)
    per_scale = max(map(_per_scale, parts), default=1.0)
    below = tuple(word for part in parts for word in _words_below(part))
    in_cents, in_percent = (any(map(pattern.fullmatch, tokens)) for pattern in (_CENTS, _PERCENT))
    return Unit(tuple(above), below, tuple(hinted), _scale(counted), per_scale, in_cents, in_percent)


def names_a_scale(text: str) -> bool:
    is_amount = re.fullmatch(r"\W*[1-9][\d,. ]*\W*", text)
    return not is_amount and (read_unit(text).scale, read_unit(text).per_scale) != (1, 1)


def currencies_of(word: Word) -> set[str]:
    return set(SIGNS.get(word.name, word.name).split())
