"""All files of a report: figures, formatted tables and the page."""

import base64
from collections.abc import Iterable, Mapping

from jinja2 import Environment, PackageLoader, StrictUndefined

from durata.core.exhibits import Chart, Table
from durata.core.findings import StudyResults
from durata.core.progress import counting
from durata.report.sections import analysis_section, paper_sections
from durata.report.table_formats import numeric_columns, table_files

# Each chart's files, by its key and then by extension.
Drawings = Mapping[str, dict[str, bytes]]


def draw_all(exhibits: Iterable[Chart | Table]) -> dict[str, dict[str, bytes]]:
    charts = [exhibit for exhibit in exhibits if isinstance(exhibit, Chart)]
    if not charts:
        return {}
    # Imported here because matplotlib is slow to load, and the workflow draws in other jobs.
    from durata.report.drawing import draw

    return {chart.key: draw(chart) for chart in counting(charts, "Drawing")}


def report_files(study: StudyResults, page_name: str, drawn: Drawings) -> dict[str, bytes]:
    analyses = [analysis_section(each, study.versions["durata"]) for each in study.analyses]
    papers = paper_sections(study.papers)
    exhibits = [exhibit for section in analyses for exhibit in section.exhibits]
    exhibits += [exhibit for section in papers for exhibit in section.exhibits]
    drawings = {**drawn, **draw_all(each for each in exhibits if each.key not in drawn)}
    files: dict[str, bytes] = {}
    for exhibit in exhibits:
        if isinstance(exhibit, Chart):
            folder, formats = "figures", drawings[exhibit.key]
        else:
            folder, formats = "tables", table_files(exhibit)
        files |= {f"{folder}/{exhibit.key}.{kind}": content for kind, content in formats.items()}

    environment = Environment(
        loader=PackageLoader("durata.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals.update(
        image=lambda chart: base64.b64encode(drawings[chart.key]["svg"]).decode(),
        is_chart=lambda exhibit: isinstance(exhibit, Chart),
        numeric_columns=numeric_columns,
    )
    page = environment.get_template("page.html").render(
        study=study, analyses=analyses, papers=papers
    )
    return files | {page_name: page.encode(errors="replace")}
