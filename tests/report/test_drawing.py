import io
import shutil
import subprocess
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from PIL import Image, ImageColor

from durata.core.exhibits import Chart, Forest, Mark, Panel, Row, Series
from durata.report import drawing
from durata.report.drawing import draw_all, fonts, missing_scripts
from durata.report.drawing.layout import lay_out
from durata.report.drawing.style import PALETTE, WIDTH

HINDI = "उत्तर प्रदेश"


def chart(*panels, key="k"):
    return Chart(key=key, title="Kaplan–Meier", caption="", panels=panels)


def falling(label="Urban", **more):
    series = Series(label=label, x=(0, 12, 24), y=(1, 0.5, 0.25), **more)
    return Panel(x_label="Time (months)", y_label="Share", series=(series,), y_max=1)


def places(sheet):
    return {text: (x, y) for x, y, text, _ in sheet.texts}


@pytest.mark.parametrize(("shape", "at_six"), [("line", 0.75), ("step", 1)])
def test_a_curve_lies_where_the_ticks_say(shape, at_six):
    figure = chart(falling(shape=shape))
    image, at = Image.open(io.BytesIO(draw_all([figure])["k"]["png"])), places(lay_out(figure)[0])
    down = np.interp(at_six, (0, 1), (at["0.0"][1], at["1.0"][1]))
    pixel = image.getpixel((round(at["6"][0] * 200 / 72), round(down * 200 / 72)))
    assert pixel[:3] == ImageColor.getrgb(PALETTE[0])
    assert image.width == 1320 and image.info["dpi"] == pytest.approx((200, 200), abs=0.01)


def test_ratios_are_spaced_by_their_logarithms_with_a_tick_at_one():
    rows = [Row(label="a", estimate=[x], lower=[x / 1.2], upper=[x * 1.2]) for x in (0.5, 2)]
    sheet, _ = lay_out(chart(Forest(x_label="", rows=rows, reference=1, logarithmic=True)))
    (points,) = (path.vertices for path, pen in sheet.shapes if pen.marker)
    assert points[:, 0].mean() == pytest.approx(places(sheet)["1"][0], abs=0.01)
    assert points[1, 0] == pytest.approx(places(sheet)["2"][0], abs=0.01)


def test_the_bytes_depend_on_neither_cores_nor_the_users_settings(monkeypatch):
    charts = [chart(falling(label), key=label) for label in ("a", HINDI, "$b$ <&>", "ŵ")]
    alone, elsewhere, draw = draw_all(charts[::-1]), {}, drawing._draw_elsewhere
    monkeypatch.setattr(drawing, "CHARTS_PER_PROCESS", 1)
    monkeypatch.setattr(
        drawing, "_draw_elsewhere", lambda s: elsewhere.update(draw(s)) or elsewhere
    )
    with matplotlib.rc_context({"figure.facecolor": "red", "pdf.fonttype": 3}):
        assert draw_all(charts, cores=2) == alone
        assert matplotlib.rcParams["pdf.fonttype"] == 3
    assert list(elsewhere) == [HINDI, "ŵ"]
    assert "$b$ <&>" in ElementTree.fromstring(alone["$b$ <&>"]["svg"]).itertext()


def test_all_is_drawn_here_if_no_other_process_starts(monkeypatch, tmp_path):
    monkeypatch.setattr(drawing, "CHARTS_PER_PROCESS", 1)
    monkeypatch.setattr("sys.executable", str(tmp_path / "absent"))
    assert list(draw_all([chart(falling(), key=key) for key in "ab"], cores=2)) == ["a", "b"]


@pytest.mark.skipif(not shutil.which("pdftotext"), reason="needs poppler")
def test_a_pdf_embeds_its_fonts_and_its_text_can_be_copied():
    pdf = draw_all([chart(falling("Côte d'Ivoire, first"))])["k"]["pdf"]
    text = subprocess.run(["pdftotext", "-", "-"], input=pdf, capture_output=True).stdout.decode()
    assert "Côte d'Ivoire, first" in text and "Kaplan–Meier" in text
    assert b"/FontFile2" in pdf and b"/Type3" not in pdf


def test_an_indian_script_is_drawn_in_a_font_that_has_it():
    if not (family := fonts.family_with(HINDI[0])):
        pytest.skip("needs a Devanagari font")
    assert missing_scripts([chart(falling(HINDI))]) == ""
    assert family.replace(" ", "").encode() in draw_all([chart(falling(HINDI))])["k"]["pdf"]


def test_a_script_with_no_font_is_named(monkeypatch):
    monkeypatch.setattr(fonts, "_system_fonts", list)
    monkeypatch.setattr(fonts, "family_with", fonts.family_with.__wrapped__)
    assert "(Devanagari)" in missing_scripts([chart(falling(HINDI), falling("Москва"))])
    assert missing_scripts([chart(falling("Москва"))]) == ""


NUMBERS = st.sampled_from([0, 1e-9, 0.5, 1, 1, 7, 1e7, -1, np.nan, np.inf])
THREE = st.tuples(NUMBERS, NUMBERS, NUMBERS)
WORDS = st.sampled_from(["", "a", "W" * 400, "long words " * 30, "\0\n"])
CURVES = st.builds(
    Series,
    label=WORDS,
    x=st.sampled_from([(0, 0, 0), (0, 1, 2), (0, 1e-6, 1e6)]),
    y=THREE,
    lower=THREE,
    upper=THREE,
    shape=st.sampled_from(["line", "step", "bars", "points", "layer"]),
)
MARKS = st.builds(Mark, text=st.just("m"), x=NUMBERS, y=st.just(0.5), lower=NUMBERS, upper=NUMBERS)
ONE = st.tuples(NUMBERS)
ROWS = st.builds(Row, label=WORDS, estimate=ONE, lower=ONE, upper=ONE, texts=st.just(("1.0",)))
PANELS = st.builds(
    Panel,
    title=WORDS,
    x_label=WORDS,
    y_label=WORDS,
    series=st.tuples(CURVES, CURVES),
    marks=st.tuples(MARKS),
) | st.builds(Forest, x_label=WORDS, rows=st.tuples(ROWS, ROWS), logarithmic=st.booleans())


@settings(max_examples=40, deadline=None, derandomize=True, phases=[Phase.generate])
@given(st.lists(PANELS, min_size=1, max_size=3))
def test_blanks_and_long_labels_stay_on_the_sheet(panels):
    sheet, height = lay_out(chart(*panels))
    for x, y, text, style in sheet.texts:
        width = 0 if style.upright else fonts.width_of(text, style.size, style.bold)
        left = x - width * {"left": 0, "center": 0.5, "right": 1}[style.align]
        assert left >= 0 and left + width <= WIDTH and 0 < y < height, text
