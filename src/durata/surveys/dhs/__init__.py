"""The Demographic and Health Surveys, India's NFHS among them."""

from durata.surveys.dhs import outcomes, reading, rounds
from durata.surveys.records import Preset

PRESET = Preset(
    recognises=reading.recognises,
    outcomes=reading.outcomes,
    read=reading.read,
    drafts=outcomes.drafts,
    survey=rounds.survey_name,
    design=rounds.design,
)
