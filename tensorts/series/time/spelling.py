"""What files write about a date, reduced to the date itself."""

import re
import unicodedata

MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
MONTH_NAME = (
    r"jan(?:uary)?|feb(?:ruary)?|mar(?:ch)?|apr(?:il)?|may|june?|july?|aug(?:ust)?"
    r"|sep(?:t|tember)?|oct(?:ober)?|nov(?:ember)?|dec(?:ember)?"
)
#: The months in German, French, Spanish, Italian, Portuguese and Dutch, without accents.
_OTHER_NAMES = (
    "januar janner janvier janv enero ene gennaio gen janeiro januari",
    "februar fevrier fevr fev febrero febbraio fevereiro februari",
    "marz maerz mrz mars marzo marco maart mrt",
    "avril avr abril abr aprile",
    "mai mayo maggio mag maio mei",
    "juni juin junio giugno giu junho",
    "juli juillet juil julio luglio lug julho",
    "aout agosto ago augustus",
    "septembre septiembre settembre set setembro",
    "oktober okt octobre octubre ottobre ott outubro out",
    "novembre noviembre novembro",
    "dezember dez decembre diciembre dic dicembre dezembro",
)
_ENGLISH = {word: month for month, words in zip(MONTHS, _OTHER_NAMES) for word in words.split()}
YEAR = r"(?:1[89]|2[01])\d\d"
_DAYS = r"(?:mon|tues?|wed(?:nes)?|thu(?:rs?)?|fri|sat(?:ur)?|sun)(?:day)?"
_REWRITES = [
    (re.compile(pattern, re.IGNORECASE), new)
    for pattern, new in (
        (rf"^{_DAYS}\b[.,]* *(?=.*\d)", ""),
        (r"(?<=\d)(?:st|nd|rd|th)\b(?: of\b)?", ""),
        (r" de(?= )", ""),
        (r"(?<=\d) *(?:\*+|\((?:[a-z]|prov\.?|provisional)\)|\[YR\d{4}\])$", ""),
        (r"(?<=:\d\d) *(?:UTC|GMT)$", "+00:00"),
        (rf"^(?:X|Y|YR|CY)(?={YEAR}[-._QM])", ""),
        (r"^(\d{4}) ?[年년] ?(\d\d?) ?[月월] ?(\d\d?) ?[日일]$", r"\1-\2-\3"),
        (r"^(\d{4}) ?[年년] ?(\d\d?) ?[月월]$", r"\1-\2"),
        (r"(?<![a-z])(?:quarter|qtr)\.? ?(?=[1-4])", "Q"),
        (r"(?<![a-z])(?:week|wk|kw)\.? ?(?=\d)", "W"),
        ("[\N{EN DASH}\N{MINUS SIGN}]", "-"),
        ("['\N{RIGHT SINGLE QUOTATION MARK}]", " "),
    )
]


def _in_english(word: re.Match[str]) -> str:
    bare = unicodedata.normalize("NFKD", word[0].lower()).encode("ascii", "ignore").decode()
    return _ENGLISH.get(bare, bare if bare in MONTHS and not word[0].isascii() else word[0])


def simplified(item: str) -> str:
    """Without weekdays, ordinals and marks of revision, and with English months."""
    if re.fullmatch(r"[-\d/:. T+]*", item):
        return item.strip()
    for pattern, new in _REWRITES:
        item = pattern.sub(new, item.strip())
    return " ".join(re.sub(r"[^\W\d_]{3,}", _in_english, item).split())
