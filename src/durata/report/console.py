"""What the commands print when they are done."""

import sys

from durata.core.findings import StudyResults
from durata.core.result import ALL

MOST_SHOWN = 12


def closing_lines(study: StudyResults) -> list[str]:
    """Warnings about whole samples, and methods that were left out. notes.csv has them all."""
    lines = []
    for analysis in study.analyses:
        notes = list(analysis.notes)
        skipped: dict[str, list[str]] = {}
        for method, result in analysis.methods.items():
            notes += result.fits[ALL].notes if ALL in result.fits else ()
            if result.skipped:
                skipped.setdefault(result.skipped, []).append(method)
        if analysis.synthetic:
            lines.append("note: These data are synthetic.")
        lines += [
            f"warning: {note.text} {note.quote}".strip()
            for note in notes
            if note.level == "warning"
        ]
        lines += [f"not run: {', '.join(names)}. {reason}" for reason, names in skipped.items()]
    lines = list(dict.fromkeys(lines))
    if len(lines) > MOST_SHOWN:
        lines[MOST_SHOWN:] = [f"… and {len(lines) - MOST_SHOWN} more in tables/notes.csv"]
    return lines


def show(lines: list[str]) -> None:
    for line in lines:
        print("".join(filter(str.isprintable, line)), file=sys.stderr)
