"""All files of a report: figures, formatted tables, the pages, and the Word and Excel files."""

from collections.abc import Mapping

from durata.core.exhibits import Chart, Table
from durata.core.findings import StudyResults
from durata.report.console import show
from durata.report.document import Paragraph, exhibits
from durata.report.drawing import draw_all, missing_scripts
from durata.report.page import web_page
from durata.report.papers import PAPERS_PAGE, papers_document
from durata.report.sections import study_document
from durata.report.table_formats import table_files
from durata.report.word import word_file
from durata.report.workbook import workbook

# Each chart's files, by its key and then by extension.
Drawings = Mapping[str, dict[str, bytes]]


def report_files(study: StudyResults, page_name: str, drawn: Drawings) -> dict[str, bytes]:
    pages = {page_name: study_document(study)}
    if study.papers:
        pages[PAPERS_PAGE] = papers_document(study.papers, page_name)
    shown = [each for document in pages.values() for each in exhibits(document.blocks)]
    tables = [each for each in shown if isinstance(each, Table)]
    if lacking := missing_scripts(each for each in shown if isinstance(each, Chart)):
        pages[page_name].blocks.append(Paragraph(lacking, role="note"))
        show([f"warning: {lacking}"])
    drawings = {**drawn, **draw_all([each for each in shown if each.key not in drawn], cores=None)}
    files = {name: web_page(document, drawings) for name, document in pages.items()}
    for exhibit in shown:
        if isinstance(exhibit, Table):
            folder, formats = "tables", table_files(exhibit)
        else:
            folder, formats = "figures", drawings[exhibit.key]
        files |= {f"{folder}/{exhibit.key}.{kind}": content for kind, content in formats.items()}
    return files | {
        "report.docx": word_file(pages[page_name], drawings),
        "tables.xlsx": workbook(pages[page_name].title, tables),
    }
