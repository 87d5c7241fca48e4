"""The files of the work folder: JSON, and Parquet with its description as JSON inside.

Arrow arrays are made from and read into buffers, since its conversions would load pandas.
"""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import numpy as np
from pydantic import TypeAdapter

from durata.core.arrays import Array
from durata.core.errors import DurataError
from durata.core.exhibits import PaperPart
from durata.core.files import write_atomically
from durata.core.findings import AnalysisResults

Stored = TypeVar("Stored")
DESCRIPTION = b"durata"


class Labelled(NamedTuple):
    """A column of texts: each row's index into them, or −1 for none."""

    index_of: Array
    texts: tuple[str, ...]


Columns = Mapping[str, Array | Labelled]


def to_json(kind: Any, value: Any) -> bytes:
    return TypeAdapter(kind).dump_json(value, warnings=False)


def read_json(kind: type[Stored], path: Path) -> Stored:
    with _reading(path):
        return TypeAdapter(kind).validate_json(path.read_bytes())


def read_part(path: Path) -> AnalysisResults | PaperPart:
    is_paper = path.parent.name.startswith("_")
    return read_json(PaperPart, path) if is_paper else read_json(AnalysisResults, path)


def to_parquet(columns: Columns, description: Any) -> bytes:
    import pyarrow as pa
    import pyarrow.parquet as pq

    def plain(values: Array, present: Array) -> Any:
        buffers = [np.packbits(present, bitorder="little"), np.ascontiguousarray(values)]
        kind = pa.from_numpy_dtype(values.dtype)
        return pa.Array.from_buffers(kind, len(values), list(map(pa.py_buffer, buffers)))

    def array(column: Array | Labelled) -> Any:
        if not isinstance(column, Labelled):
            return plain(column, ~np.isnan(column))
        texts = [text.encode(errors="replace") for text in column.texts]
        ends = np.cumsum([0, *map(len, texts)], dtype=np.int32)
        words = pa.StringArray.from_buffers(len(texts), *map(pa.py_buffer, (ends, b"".join(texts))))
        index = plain(column.index_of.astype(np.int32), column.index_of >= 0)
        return pa.DictionaryArray.from_arrays(index, words)

    about = {DESCRIPTION: to_json(type(description), description)}
    table = pa.Table.from_arrays(list(map(array, columns.values())), list(columns), metadata=about)
    stream = pa.BufferOutputStream()
    pq.write_table(table, stream)
    return stream.getvalue().to_pybytes()


def read_parquet(kind: type[Stored], path: Path) -> tuple[dict[str, Any], Stored]:
    """Its columns as arrays of floats or as `Labelled`, and its description."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    def plain(array: Any, dtype: type) -> Array:
        present, data = array.buffers()[:2]
        values = np.frombuffer(data, dtype, len(array)).astype(float)
        if array.null_count:
            bits = np.unpackbits(np.frombuffer(present, np.uint8), bitorder="little")
            values[bits[: len(array)] == 0] = np.nan
        return values

    def column(array: Any) -> Array | Labelled:
        if not pa.types.is_dictionary(array.type):
            return plain(array, float)
        index = np.nan_to_num(plain(array.indices, np.int32), nan=-1).astype(np.intp)
        return Labelled(index, tuple(array.dictionary.to_pylist()))

    with _reading(path):
        table = pq.ParquetFile(pa.BufferReader(path.read_bytes())).read(use_threads=False)
        about = TypeAdapter(kind).validate_json(table.schema.metadata[DESCRIPTION])
        table = table.unify_dictionaries()
        return {
            name: column(pa.concat_arrays(table[name].chunks)) for name in table.column_names
        }, about


def write_json(kind: Any, value: Any, path: Path) -> None:
    write_atomically(path, to_json(kind, value))


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        yield
    except (ValueError, KeyError, TypeError, OSError):
        path.unlink(missing_ok=True)
        raise DurataError(
            f"The cached file {path} was damaged, and is now removed. Run again."
        ) from None
