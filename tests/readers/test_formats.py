"""One table in every format, whole and damaged."""

import gzip
import zipfile

import numpy as np
import pandas as pd
import pyreadstat
import pytest

from durata.core import limits
from durata.core.errors import DurataError
from durata.readers import companion_files, files, from_frame, open_source
from tests.readers.reading import noted, plain, read, saved

FRAME = pd.DataFrame(
    {"Months": [0.1, np.nan, 24] * 9, "ended": [1, 0, 1] * 9, "place": ["Côte", "", "None"] * 9}
)
VALUES = {
    "months": [0.1, None, 24] * 9,
    "ended": [1, 0, 1] * 9,
    "place": ["Côte", None, "None"] * 9,
}
SINGLE = FRAME.astype({"Months": "float32", "ended": bool})
WRITERS = {
    "dta": lambda path: SINGLE.to_stata(path, write_index=False, version=118),
    "sav": lambda path: pyreadstat.write_sav(FRAME, path),
    "zsav": lambda path: pyreadstat.write_sav(FRAME, path, compress=True),
    "xpt": lambda path: pyreadstat.write_xport(FRAME, path),
    "parquet": lambda path: SINGLE.astype({"place": "category"}).to_parquet(path),
    "xlsx": lambda path: FRAME.astype({"ended": bool}).to_excel(path, index=False),
    "csv": lambda path: FRAME.to_csv(path, index=False),
}


def zipped(folder, members, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(folder / "download.zip", "w", method) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return folder / "download.zip"


def content(folder, suffix):
    WRITERS[suffix](folder / f"a.{suffix}")
    return (folder / f"a.{suffix}").read_bytes()


@pytest.mark.parametrize("suffix", WRITERS)
def test_every_format_gives_the_same_values_packed_or_not(tmp_path, suffix):
    data = content(tmp_path, suffix)
    for path in (
        saved(tmp_path, data, f"données 1.{suffix.upper()}"),
        saved(tmp_path, data, "no suffix"),
        saved(tmp_path, gzip.compress(data), f"a.{suffix}.gz"),
        zipped(tmp_path, {f"in/a.{suffix}": data, "read me.pdf": "", "__MACOSX/._a.csv": "x"}),
    ):
        assert plain(read(path)) == VALUES
        assert len(open_source(path).read([])) == 27


@pytest.mark.parametrize("suffix", [suffix for suffix in WRITERS if suffix != "csv"])
def test_a_cut_file_is_refused_by_name(tmp_path, suffix):
    data = content(tmp_path, suffix)
    for size in (10, len(data) // 2, len(data) - 160, len(data) - 61):
        with pytest.raises(DurataError, match=f"cut.{suffix}"):
            read(saved(tmp_path, data[:size], f"cut.{suffix}"))


@pytest.mark.parametrize("suffix", ["dta", "sav", "xpt", "parquet", "xlsx", "csv"])
def test_too_many_rows_are_refused(tmp_path, monkeypatch, suffix):
    monkeypatch.setattr(limits, "MAX_ROWS", 26)
    with pytest.raises(DurataError, match="more than 26 rows"):
        read(saved(tmp_path, content(tmp_path, suffix), f"a.{suffix}"))


def test_spss_missing_codes_are_missing_unless_the_caller_knows_them(tmp_path):
    path = tmp_path / "a.sav"
    pyreadstat.write_sav(
        pd.DataFrame({"M6": [3, 96, 98, 99]}),
        path,
        missing_ranges={"M6": [{"lo": 97, "hi": 98}, 99]},
        variable_value_labels={"M6": {96: "Not returned", 99: "Missing"}},
    )
    data = read(path)
    assert plain(data) == {"m6": [3, 96, None, None]}
    assert noted(data, "2 in m6")
    kept = open_source(path).read(["m6"], keep_missing_codes=True)
    assert (plain(kept), kept.notes) == ({"m6": [3, 96, 98, 99]}, ())
    assert kept.columns["m6"].labels == {96: "Not returned", 99: "Missing"}


@pytest.mark.parametrize(
    "use", ["", "attrib V025 format=F1_. label='A; b';", "format v1 V025 F1_.;"]
)
def test_sas_labels_come_from_the_format_program(tmp_path, use):
    path = tmp_path / "a.xpt"
    formats = {} if use else {"V025": "F1_."}
    pyreadstat.write_xport(pd.DataFrame({"V025": [1.0, 2.0]}), path, variable_format=formats)
    program = (
        f"""/* it's made */ proc format;\n value F1_\n 1 = "Urban; town"\n 2,3='Mother''s';{use}"""
    )
    assert companion_files(path) == []
    labels = saved(tmp_path, program, "A.SAS")
    assert companion_files(path) == [labels]
    assert read(path).columns["v025"].labels == {1: "Urban; town", 2: "Mother's", 3: "Mother's"}


def test_a_sas_catalogue_is_used_or_refused(tmp_path, monkeypatch):
    path = tmp_path / "a.xpt"
    pyreadstat.write_xport(pd.DataFrame({"sex": [1.0]}), path, variable_format={"sex": "SEXF6."})
    catalogue = saved(tmp_path, bytes(2000), "FORMATS.sas7bcat")
    assert companion_files(path) == [catalogue]
    with pytest.raises(DurataError, match=r"FORMATS\.sas7bcat.*Invalid file"):
        read(path)
    # Only SAS itself can write a catalogue, so its parsed content stands in for one.
    parsed = pyreadstat.metadata_container()
    parsed.value_labels = {"SEXF": {1.0: "Male"}}
    monkeypatch.setattr(pyreadstat, "read_sas7bcat", lambda *_, **__: ({}, parsed))
    assert read(path).columns["sex"].labels == {1: "Male"}


def test_a_data_frame_of_every_kind_of_column():
    frame = pd.DataFrame(
        {
            "flag": pd.array([True, None], "boolean"),
            "count": pd.array([None, 3], "Int8"),
            "single": pd.array([0.1, None], "Float32"),
            "group": pd.Categorical(["b", None], ["unused", "b"]),
            "code": pd.Categorical([5, 7]),
            "mixed": [True, None],
            "text": pd.array([None, " x "], "string"),
            "day": pd.to_datetime(["2020-01-31", None]),
            7: [np.inf, 1.0],
        },
        pd.Index([4, 9], name="Id"),
    )
    source = from_frame(frame)
    data = source.read(source.columns)
    assert list(plain(data).values()) == [
        *([1, None], [None, 3], [0.1, None], ["b", None], [5, 7], [1, None], [None, "x"]),
        *(["2020-01-31", None], [None, 1], [4, 9]),
    ]
    assert noted(data, "1 in 7")
    assert frame[7].iloc[0] == np.inf


def test_a_zip_with_several_data_files(tmp_path):
    path = zipped(tmp_path, {"births.csv": "m6,b3\n1,2\n", "men.csv": "mv012,b3\n3,4\n"})
    assert plain(read(path, ["m6"])) == {"m6": [1]}
    assert plain(read(path, ["b3"], member="MEN.CSV")) == {"b3": [4]}
    with pytest.raises(DurataError, match=r"births\.csv, men\.csv.*--member"):
        read(path, ["b3"])
    with pytest.raises(DurataError, match=r"Did you mean 'births\.csv'"):
        read(path, member="birth.csv")


def test_a_zip_writes_nothing_by_its_own_paths(tmp_path):
    data = content(tmp_path, "sav")
    (inner := tmp_path / "inner").mkdir()
    for name in ("../escaped.sav", str(tmp_path / "escaped.sav")):
        assert plain(read(zipped(inner, {name: data}))) == VALUES
    assert not list(tmp_path.rglob("escaped*"))


def test_a_changed_byte_in_a_zip_is_found(tmp_path):
    path = zipped(tmp_path, {"a.dta": content(tmp_path, "dta")}, zipfile.ZIP_STORED)
    path.write_bytes(path.read_bytes().replace(b"None", b"Nine", 1))
    with pytest.raises(DurataError, match="damaged"):
        read(path)


def test_files_that_unpack_too_far_are_refused(tmp_path, monkeypatch):
    text = b"x,y\n" + b"1,1\n" * 500_000
    paths = [zipped(tmp_path, {"a.csv": text}), saved(tmp_path, gzip.compress(text), "a.csv.gz")]
    monkeypatch.setattr(files, "RATIO_APPLIES_FROM", 10_000)
    for path in paths:
        with pytest.raises(DurataError, match="times its size"):
            read(path)
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 10_000)
    for path in paths:
        with pytest.raises(DurataError, match="which is the limit"):
            read(path)


def test_a_wrong_path_is_explained(tmp_path):
    saved(tmp_path, "x\n1\n", "births.csv")
    with pytest.raises(DurataError, match=r"Did you mean 'births\.csv'"):
        open_source(tmp_path / "birth.csv")
    with pytest.raises(DurataError, match="is a folder"):
        open_source(tmp_path)
    assert companion_files(tmp_path / "nowhere" / "a.dat") == []
