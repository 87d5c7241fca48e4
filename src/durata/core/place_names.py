"""Names of places, as they are matched whatever their case, spaces, accents and age."""

import re
import unicodedata

_PREFIX = re.compile(r"^\s*(\[[^\]]*\]|\d+\.)\s*")
_RENAMED = {
    "orissa": "odisha",
    "uttaranchal": "uttarakhand",
    "pondicherry": "puducherry",
    "badaun": "budaun",
    "nctofdelhi": "delhi",
    "nctdelhi": "delhi",
    "delhinct": "delhi",
    "chattisgarh": "chhattisgarh",
    "jammukashmir": "jammuandkashmir",
    "andamanandnicobar": "andamanandnicobarislands",
}


def bare(name: str) -> str:
    """Without a code before it, as in '[ar] arunachal pradesh'."""
    return _PREFIX.sub("", name)


def place_key(name: str) -> str:
    folded = unicodedata.normalize("NFKD", bare(name).casefold().replace("&", "and"))
    # Latin accents go; the vowel signs of Indian scripts tell names apart, and stay.
    kept = (
        each
        for each in folded
        if each.isalnum() or (ord(each) >= 0x900 and unicodedata.category(each)[0] == "M")
    )
    key = "".join(kept)
    return _RENAMED.get(key, key)
