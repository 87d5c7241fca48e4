"""The options that say how reported current durations are read."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from durata.core.result import MethodOptions


def _read_limit(value: Any) -> Any:
    if value is None or value is False:
        return "none"
    word = str(value).strip().lower().replace(" ", "_")
    if word in ("none", "three_years"):
        return word
    try:
        number = float(word)
    except ValueError:
        number = 0
    if not 0 < number < float("inf"):
        raise ValueError("give a positive time in the sample's unit, 'three_years' or 'none'")
    return number


Limit = Annotated[float | Literal["three_years", "none"], BeforeValidator(_read_limit)]
Treatment = Literal["as_reported", "pooled"]

_LIMIT = "Longer durations count only as longer than this: a time, three_years or none."


class ReadingOptions(MethodOptions):
    censor_at: Limit = Field("none", description=_LIMIT)
    whole_years: Treatment = Field(
        "as_reported",
        description="With pooled, a current duration over six months counts only by its nearest "
        "whole year, so that heaps at 12, 24 and 36 months do no harm.",
    )
    first_month: Treatment = Field(
        "as_reported",
        description="With pooled, current durations of up to one month count as one interval, so "
        "that it does not matter who says 0 and who says 1.",
    )


class CensoredReadingOptions(ReadingOptions):
    censor_at: Limit = Field("three_years", description=_LIMIT)
