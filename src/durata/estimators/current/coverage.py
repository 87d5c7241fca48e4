"""What users are told about the coverage of the Grenander family's intervals."""

from durata.estimators.result import Note


def coverage_notes(method: str, exact: bool) -> tuple[Note, ...]:
    text = "Bootstrap intervals of this estimator can cover the truth less often than 95%."
    return (Note("info", text),)
