"""Statistical formats store a date as a number, and only its display format tells what it is."""

import re

Clock = tuple[float, float]  # As `Column.clock`.

SINCE_1960, SINCE_1582 = -3653.0, -141_428.0
SECOND, YEAR = 1 / 86_400, 365.25
_STATA_STEPS = {"d": 1, "c": SECOND / 1000, "w": YEAR / 52, "m": YEAR / 12, "q": YEAR / 4}
_SPSS = re.compile(r"[AEJS]?DATE|YMDHMS|MOYR|QYR|WKYR")
_SAS_TIMES = re.compile(r"DATETIME|DATEAMPM|[EB]8601D[TNZ]")
_SAS_DAYS = re.compile(r"DATE|YYMM|MMDDYY|DDMMYY|MONYY|[EB]8601DA|WEEKDAT|WORDDAT|JULIAN")


def stata_clock(display: str) -> Clock | None:
    match = re.match(r"%-?(?:t([dcwmq])|d)", display.lower())
    return (SINCE_1960, _STATA_STEPS[match[1] or "d"]) if match else None


def spss_clock(display: str) -> Clock | None:
    return (SINCE_1582, SECOND) if _SPSS.match(display.upper()) else None


def sas_clock(display: str) -> Clock | None:
    if _SAS_TIMES.match(display.upper()):
        return SINCE_1960, SECOND
    return (SINCE_1960, 1) if _SAS_DAYS.match(display.upper()) else None
