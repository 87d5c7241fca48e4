"""What the calendar's characters mean: by the survey's own labels, or else by the standard."""

import re
from collections import Counter
from collections.abc import Mapping

import numpy as np

from durata.core.arrays import Array, distinct
from durata.core.dataset import Column

NO_METHOD, UNKNOWN, OTHER_REASONS = "", "Unknown", "other_reasons"
# Each meaning's standard characters, and a pattern for its labels. The DHS's row "Other" is
# lactational amenorrhoea with the other traditional methods.
Meanings = Mapping[str, tuple[str, str]]
METHODS: Meanings = {
    "Pill": ("1", r"^(?!.*(emergency|after)).*\bpills?\b"),
    "IUD": ("2", r"iu[c]?d\b|intra.?uterine"),
    "Injectables": ("3", "inject"),
    "Implants": ("N", "implant|norplant"),
    "Male condom": ("5", r"^(male )?condom"),
    "Female condom": ("C", "female condom"),
    "Female sterilisation": ("6", "female steril"),
    "Male sterilisation": ("7", r"\bmale steril"),
    "Diaphragm": ("4", "diaphragm"),
    "Foam or jelly": ("F", "foam|jelly"),
    "Emergency contraception": ("E", "emergency|morning.after"),
    "Standard days": ("S", "standard days|cycle ?bead"),
    "Other modern": ("M", "other modern"),
    "Rhythm": ("8", "rhythm|periodic"),
    "Withdrawal": ("9", "withdraw"),
    "Abstinence": ("A", "^abstinence"),
    "Other": ("LW", r"lactational|\blam\b|traditional|^other( methods?)?$"),
    UNKNOWN: ("?", "missing|know"),
    NO_METHOD: ("", r"hysterec|^(birth|pregnan|terminat|abort|miscarr|still.?b)|no method|not us"),
}
REASONS: Meanings = {
    "failure": ("1", "became pregnant|failure|failed"),
    "wanted_pregnancy": ("2", r"(want|desire).*(pregnan|child)"),
    "other_fertility": (
        "9AD",
        "infrequent|husband (away|absent)|menopaus|get pregnant|dissol|separ",
    ),
    "side_effects_health": ("45", "side.effect|health|bleeding"),
    "wanted_more_effective": ("7", "more effective"),
    "other_method_related": ("68C", "access|availab|inconvenien|cost"),
    OTHER_REASONS: ("3FWK?", r"disapprov|fatalis|god|^other$|know|missing"),
}
# Other characters have meant different things in different surveys.
ALWAYS_STANDARD = "123456789WNALCFDK?"


def answers_beside(codes: Array, answer: Column | None, rows: Array) -> dict[float, str]:
    """A label for the survey's own characters, from a question that repeats them in these rows."""
    found = {}
    for code in distinct(codes[rows]) if answer and answer.labels else []:
        if answer and chr(int(code)) not in ALWAYS_STANDARD:
            given = answer.values[rows & (codes == code)]
            usual = Counter(given[~np.isnan(given)].tolist()).most_common(1)
            if usual and 2 * usual[0][1] > len(given) and usual[0][0] in answer.labels:
                found[code] = answer.labels[usual[0][0]]
    return found


def meaning(code: float, labels: Mapping[float, str], meanings: Meanings) -> str | None:
    """None for a character that neither its label nor the standard explains."""
    words = labels.get(code, "").casefold()
    by_label = [name for name, (_, pattern) in meanings.items() if re.search(pattern, words)]
    standard = [name for name, (own, _) in meanings.items() if chr(int(code)) in own]
    agreed = [name for name in standard if name in by_label]
    is_own = bool(words) and chr(int(code)) not in ALWAYS_STANDARD
    return next(iter(agreed + by_label + standard * (not is_own)), None)
