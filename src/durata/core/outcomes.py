"""What can be taken from a recognised survey, and the words for each."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Outcome:
    """`what` follows "the median", and `still` follows "the share"."""

    what: str
    still: str
    unit: str = "months"


OUTCOMES = {
    "breastfeeding": Outcome("duration of breastfeeding", "still breastfed"),
    "amenorrhoea": Outcome("duration of amenorrhoea", "still amenorrhoeic"),
    "abstinence": Outcome("duration of abstinence", "still abstaining"),
    "insusceptibility": Outcome("duration of insusceptibility", "still insusceptible"),
    "time_to_pregnancy": Outcome("time to pregnancy", "still waiting"),
}
OWN_COLUMNS = Outcome("duration", "still going")


def outcome_of(name: str | None) -> Outcome:
    """By its name, with underscores or spaces."""
    return OUTCOMES.get((name or "").replace(" ", "_"), OWN_COLUMNS)
