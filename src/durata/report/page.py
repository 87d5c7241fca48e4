"""A document as one web page that works offline."""

import base64
from collections.abc import Mapping

from jinja2 import Environment, PackageLoader, StrictUndefined

from durata.report.document import Document, Exhibit, Section
from durata.report.table_formats import numeric_columns, unbroken


def web_page(document: Document, drawings: Mapping[str, Mapping[str, bytes]]) -> bytes:
    environment = Environment(
        loader=PackageLoader("durata.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals.update(
        image=lambda chart: base64.b64encode(drawings[chart.key]["svg"]).decode(),
        numeric_columns=numeric_columns,
        unbroken=unbroken,
    )
    environment.tests.update(
        section=lambda block: isinstance(block, Section),
        exhibit=lambda block: isinstance(block, Exhibit),
    )
    return environment.get_template("page.html").render(document=document).encode(errors="replace")
