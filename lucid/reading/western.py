"""Whether text that was decoded as Windows-1252 really is Western.

Any bytes decode as that, so the test is of spelling. Statistical detectors can't make it on the few
words of a table: Czech `Přerov` is as likely to them as `Pøerov`.
"""

# ruff: noqa: RUF001, RUF003 - look-alike characters are the subject

import re

_HIGH = r"[^\x00-\x7f\xa0\xab\xad\xb0\xb4\xb7\xbb\u2013-\u2019\u201c-\u201e\u2026\u20ac]"
_SIGN = r"[\xa3\xa5\xb1\xb3\xb9\xbe\xbf\u0192\u02c6\u201a\u2020\u2021]"
_OTHER_SCRIPT = "|".join(
    [
        r"\ufffd",  # a byte that Windows-1252 leaves undefined
        rf"{_HIGH}{{4}}|[\x00-@]{_HIGH}{{2,3}}[\x00-@]",  # a word in another script
        rf"{_HIGH}[^\x00-\x7f]{{4}}",  # the same, with some bytes that pass for punctuation
        rf"[A-Za-z]{_SIGN}[a-z]",  # a sign in a word
        r"[a-z][\u0152\u0160\u0178\u017d]",  # a capital in a word
        r"\u0192|\u201a[^\x00-\x7f]",  # the lead bytes of Japanese kana
    ]
)

# Runs of letters and of anything that isn't ASCII, with the ASCII that a second byte may be.
_WORD = r"[A-Za-z]*[^\x00-\x7f\xa0][^\x00-@\xa0]*"
_LETTER = "[A-Za-zÀ-ÖØ-öø-ÿŒœŠšŽžŸ]"
_ALPHABETS = {
    "French": "àâæçéèêëîïôœùûüÿ",
    "German": "äöüßé",
    "Spanish": "áéíñóúü",
    "Portuguese": "áàâãçéêíóôõúü",
    "Catalan": "àçéèíïòóúü",
    "Italian": "àèéìíîòóù",
    "Dutch": "áéèëíïóöúü",
    "Danish, Norwegian and Swedish": "åäæéöøóòôü",
    "Finnish and Estonian": "äöõüåšž",
    "Icelandic and Faroese": "áæðéíóöøúýþ",
}
# What other code pages' letters become, in places where Western spelling doesn't put them.
_MISSPELT = "|".join(
    [
        r"è[aeioyáíé]|^è[lr][aeiouy]|[aeo]è$|[ae]vi[èæ]|[a-z]{3}iæ$|æ[iu]$",  # č and ć
        r"[ìù][a-z]|[bcdfghjklmnprstvz]ò[aáií]|^[ptd]ø[eiaí]|ø[áí]",  # ě, ů, ň and ř
        r"ñ(?![aeiouáéíóú])|(cz|sz|rz|w).*[êœ]|[êœ].*(cz|sz|rz|w)|œ[æcmpr]",  # ń, ę and ś
        r"õ(?!e)(?=[rsz]|$)|û(?![tlrnecmsi]|$)|ã(?![oeis]|$)",  # ő, ű and ă
        r"^ð|[aeiouöü]þ|ý.*ý|ç[bdfgjklmnprstvz]|[^aeiouy]ë",  # đ, ş, ı, ē and ė
    ]
)
_STRAY_SIGN = "|".join(
    [
        rf"{_LETTER}[„”“‰‹›˜™•¢¤¦§¨©¬¯¶¸¼½ªº÷][a-zà-ÿœšž]|Ÿ[a-z]",
        r"^[£¯¥ª][a-zà-ÿ]{2}|[a-z]{3}[¹³¿¾¥]$|[a-z]{2}\u201a$",
        r"[¤¦¨¬¯¸˜ˆ‰][^\x00-@]|[^\x00-@][¤¦¨¬¯¸˜ˆ]|[^\x00-\x7f][\\^_`{|}~]",
        r"[¡-¿×÷]{3}|[¡-ª¬-¯±-³¶-º¼-¿÷][À-ÿ][¡-ÿ]|[À-ÿ][¡-§¬±µ¶¼-¿÷]",
    ]
)
_ONE_IN = 5  # of the accented words, that may look foreign in Western text


def is_in_latin_script(text: str) -> bool:
    return not re.search(_OTHER_SCRIPT, text)


def is_western(text: str) -> bool:
    if not is_in_latin_script(text):
        return False
    words = set(re.findall(_WORD, text))
    letters = set("".join(words).lower())
    # These pairs of sets stand together in Turkish and in Slavic text, but not in Western text.
    suspect = set("ðýþ") if letters.isdisjoint("áæéíóøú") and letters & set("ýþçü") else set()
    suspect |= set("šž") if letters & set("èæøìðù") else set()
    foreign = sum(_is_foreign(word) or not suspect.isdisjoint(word.lower()) for word in words)
    return foreign * _ONE_IN < len(words) or not words


def _is_foreign(word: str) -> bool:
    if re.search(_STRAY_SIGN, word):
        return True
    for part in re.findall(f"{_LETTER}+", word.lower()):
        accented = {letter for letter in part if not letter.isascii()}
        is_spelt = any(accented.issubset(alphabet) for alphabet in _ALPHABETS.values())
        if not is_spelt or re.search(_MISSPELT, part):
            return True
    return False
