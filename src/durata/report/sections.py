"""What the page holds, in order."""

from collections import Counter
from dataclasses import dataclass

from durata.core.exhibits import Chart, PaperPart, Table
from durata.core.files import slug
from durata.core.findings import AnalysisResults
from durata.core.result import ALL, Note
from durata.report.charts import method_charts
from durata.report.summary import Summary, grouped_notes, summarise
from durata.report.tables import checks_table, records_table, result_tables

RAO_WU = (
    "Rao, J. N. K. and Wu, C. F. J. (1988). Resampling inference with complex survey data. Journal "
    "of the American Statistical Association 83(401), 231–241."
)
_SAMPLES = {
    "recalled": "recalled durations",
    "status": "reports of current status",
    "current_duration": "current durations",
}


@dataclass(frozen=True)
class MethodSection:
    title: str
    notes: list[Note]
    charts: list[Chart]


@dataclass(frozen=True)
class AnalysisSection:
    anchor: str
    analysis: AnalysisResults
    summary: Summary
    records: Table
    methods: list[MethodSection]
    not_run: dict[str, list[str]]
    tables: list[Table]
    paragraphs: list[str]
    references: list[str]

    @property
    def exhibits(self) -> list[Chart | Table]:
        return [self.records, *(c for method in self.methods for c in method.charts), *self.tables]


@dataclass(frozen=True)
class PaperSection:
    anchor: str
    part: PaperPart
    verdicts: Counter[str]
    exhibits: list[Chart | Table]


def analysis_charts(analysis: AnalysisResults) -> list[Chart]:
    ran = [name for name, result in analysis.methods.items() if not result.skipped]
    return [chart for name in ran for chart in method_charts(analysis, name)]


def analysis_section(analysis: AnalysisResults, version: str) -> AnalysisSection:
    methods, not_run = [], dict[str, list[str]]()
    for name, result in analysis.methods.items():
        if result.skipped:
            not_run.setdefault(result.skipped, []).append(result.title)
        else:
            methods.append(
                MethodSection(result.title, grouped_notes(result), method_charts(analysis, name))
            )
    references = {cited for result in analysis.methods.values() for cited in result.references}
    references |= {RAO_WU} if "Rao and Wu" in analysis.design else set()
    descriptions = [
        result.description for result in analysis.methods.values() if result.description
    ]
    return AnalysisSection(
        f"analysis-{slug(analysis.name)}",
        analysis,
        summarise(analysis),
        records_table(analysis),
        [method for method in methods if method.notes or method.charts],
        not_run,
        result_tables(analysis),
        [_data_paragraph(analysis, version), *descriptions],
        sorted(references),
    )


def paper_sections(parts: list[PaperPart]) -> list[PaperSection]:
    sections, seen = [], Counter[str]()
    for part in parts:
        seen[part.paper] += 1
        checks = [checks_table(part, seen[part.paper])] if part.checks else []
        verdicts = Counter[str](check.verdict for check in part.checks)
        anchor = f"paper-{slug(part.paper)}-{seen[part.paper]}"
        sections.append(PaperSection(anchor, part, verdicts, [*part.exhibits, *checks]))
    return sections


def _data_paragraph(analysis: AnalysisResults, version: str) -> str:
    sources = " and ".join(
        f"{each['survey']} ({each['name']})" if each["survey"] else each["name"]
        for each in analysis.inputs
    )
    sources = f"a synthetic imitation of {sources}" if analysis.synthetic else sources
    counts = " and ".join(
        f"{sizes[ALL]:,} {_SAMPLES[kind]}" for kind, sizes in analysis.sizes.items()
    )
    subject = f" on {analysis.subject}" if analysis.subject else ""
    groups = f", overall and by {analysis.by}" if analysis.groups else ""
    data = f"{counts}{subject} from {sources}{groups}"
    return f"We analysed {data}, with durata {version}. {analysis.design}"
