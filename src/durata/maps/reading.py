"""Reads GeoJSON, TopoJSON and zipped shapefiles."""

import codecs
import io
import json
import struct
import warnings
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from durata.core.arrays import Array
from durata.core.errors import DurataError, listing, suggestion
from durata.maps.outlines import oriented

MAX_BYTES, MAX_POINTS, MAX_AREAS = 100 * 2**20, 10_000_000, 20_000
FORMATS = "Give GeoJSON, TopoJSON, or a zip that holds a shapefile's .shp and .dbf."
_DAMAGE = (
    ArithmeticError,
    AttributeError,
    EOFError,
    LookupError,
    RuntimeError,
    TypeError,
    ValueError,
)
_DAMAGED_ZIP = (zipfile.BadZipFile, zlib.error, struct.error)


@dataclass(frozen=True, eq=False)
class Feature:
    fields: dict[str, str]
    rings: list[Array]


@dataclass(frozen=True)
class Boundaries:
    """A file can have several layers, such as states and districts. `key` names their areas."""

    file: str
    layers: list[list[Feature]]
    key: str | None = None


# A layer's name, an area's attributes, and its rings.
Shapes = Iterator[tuple[str, dict[str, Any], Iterator[Array]]]


class _TooLargeError(Exception):
    pass


def read_boundaries(path: Path, key: str | None = None) -> Boundaries:
    try:
        if not path.is_file():
            raise DurataError(f"There is no map file {path}. {FORMATS}")
        if path.stat().st_size > MAX_BYTES:
            raise _TooLargeError(f"{MAX_BYTES // 2**20} MB")
        content = path.read_bytes()
        layers = _layers(_shapefiles(content) if content.startswith(b"PK") else _json(content))
    except OSError as error:
        raise DurataError(f"The map {path} cannot be read: {error.strerror or error}.") from None
    except _TooLargeError as limit:
        raise DurataError(
            f"The map {path.name} is over the limit of {limit}. Simplify it, or keep only the "
            "areas you need, with a tool such as mapshaper or QGIS."
        ) from None
    except (*_DAMAGE, *_DAMAGED_ZIP):
        raise DurataError(
            f"The map {path.name} is damaged, or in another format. {FORMATS}"
        ) from None
    fields = fields_of([feature for layer in layers for feature in layer])
    if not layers:
        raise DurataError(f"The map {path.name} has no areas: points and lines won't do. {FORMATS}")
    if not fields:
        raise DurataError(f"The areas of the map {path.name} have no names. Give one with names.")
    if key is not None and key not in fields:
        alike = [field for field in fields if field.casefold() == key.casefold()]
        if len(alike) != 1:
            hint = f"{suggestion(key, fields)} It has {listing(fields, 20)}."
            raise DurataError(f"The map {path.name} has no field '{key}' for --map-key.{hint}")
        key = alike[0]
    return Boundaries(path.name, layers, key)


def fields_of(features: list[Feature]) -> list[str]:
    return list(dict.fromkeys(field for feature in features for field in feature.fields))


def _layers(shapes: Shapes) -> list[list[Feature]]:
    layers, points = dict[str, list[Feature]](), 0
    for layer, attributes, rings in shapes:
        kept = []
        for ring in rings:
            # Counted as they come, since a small TopoJSON file can repeat one arc without end.
            if (points := points + len(ring)) > MAX_POINTS:
                raise _TooLargeError(f"{MAX_POINTS:,} points")
            if not (np.abs(ring) < 1e12).all():
                raise ValueError
            kept += [ring] if len(ring) >= 3 else []
        if kept:
            texts = {_text(name): _text(value) for name, value in attributes.items()}
            fields = {name: text for name, text in texts.items() if text}
            layers.setdefault(layer, []).append(Feature(fields, kept))
            if len(layers[layer]) > MAX_AREAS:
                raise _TooLargeError(f"{MAX_AREAS:,} areas")
    return list(layers.values())


def _text(value: Any) -> str:
    value = int(value) if isinstance(value, float) and value.is_integer() else value
    text = str(value)[:200] if isinstance(value, str | int | float) else ""
    return " ".join(text.encode(errors="replace").decode().replace("\0", "").split())


def _json(content: bytes) -> Shapes:
    try:
        whole = json.loads(content)
    except UnicodeDecodeError:
        whole = json.loads(content.decode("cp1252"))
    if whole["type"] == "Topology":
        ring_of = _arcs(whole)
        for name, layer in whole["objects"].items():
            for each in layer.get("geometries", [layer]):
                yield name, _attributes(each), _rings(each, ring_of)
    else:
        for each in whole["features"] if whole["type"] == "FeatureCollection" else [whole]:
            yield "", _attributes(each), _rings(each.get("geometry", each) or {}, _points)


def _attributes(feature: dict[str, Any]) -> dict[str, Any]:
    return {"id": feature.get("id")} | (feature.get("properties") or {})


def _points(positions: Any) -> Array:
    """Without their heights."""
    return np.array([position[:2] for position in positions], float).reshape(len(positions), 2)


def _rings(geometry: dict[str, Any], ring_of: Callable[[Any], Array]) -> Iterator[Array]:
    for part in geometry.get("geometries", ()):
        yield from _rings(part, ring_of)
    if geometry.get("type") in ("Polygon", "MultiPolygon"):
        parts = geometry["arcs" if "arcs" in geometry else "coordinates"]
        for polygon in [parts] if geometry["type"] == "Polygon" else parts:
            for position, ring in enumerate(polygon):
                yield oriented(ring_of(ring), is_hole=position > 0)


def _arcs(topology: dict[str, Any]) -> Callable[[list[int]], Array]:
    """TopoJSON stores each border once, often as steps, and a ring lists those that it follows."""
    arcs = list(map(_points, topology["arcs"]))
    if grid := topology.get("transform"):
        arcs = [arc.cumsum(axis=0) * grid["scale"] + grid["translate"] for arc in arcs]

    def ring_of(indices: list[int]) -> Array:
        followed = [arcs[index] if index >= 0 else arcs[~index][::-1] for index in indices]
        if sum(map(len, followed)) > MAX_POINTS:
            raise _TooLargeError(f"{MAX_POINTS:,} points")
        return np.concatenate([np.zeros((0, 2)), *followed])

    return ring_of


def _shapefiles(content: bytes) -> Shapes:
    import shapefile

    archive = zipfile.ZipFile(io.BytesIO(content))
    members = {
        each.filename.lower(): each
        for each in archive.infolist()
        if each.filename.lower().endswith((".shp", ".dbf", ".cpg"))
        and "__MACOSX" not in each.filename
    }
    if sum(each.file_size for each in members.values()) > MAX_BYTES:
        raise _TooLargeError(f"{MAX_BYTES // 2**20} MB once unpacked")

    def unpacked(name: str) -> bytes:
        # No more than it declares, whatever it really unpacks to.
        with archive.open(members[name]) as stream:
            return stream.read(members[name].file_size)

    stems = sorted(name.removesuffix("shp") for name in members if name.endswith(".shp"))
    if not stems:
        raise ValueError
    for stem in stems:
        table = unpacked(f"{stem}dbf")
        declared = unpacked(f"{stem}cpg") if f"{stem}cpg" in members else b""
        parts = {"shp": io.BytesIO(unpacked(f"{stem}shp")), "dbf": io.BytesIO(table)}
        try:
            with warnings.catch_warnings(action="ignore"):
                reader = shapefile.Reader(
                    **parts, encoding=_encoding(declared, table), encodingErrors="replace"
                )
                rows = [(reader.record(at), shape) for at, shape in enumerate(reader.iterShapes())]
        except shapefile.ShapefileException:
            raise ValueError from None
        if len(rows) != reader.numRecords:
            raise ValueError
        for record, shape in rows:
            if record is not None and "POLYGON" in shape.shapeTypeName:
                yield stem, record.as_dict(), iter(np.split(_points(shape.points), shape.parts[1:]))


def _encoding(declared: bytes, table: bytes) -> str:
    with suppress(LookupError, ValueError):
        return codecs.lookup(declared.decode().strip().removeprefix("ANSI ")).name
    try:
        table[int.from_bytes(table[8:10], "little") :].decode()
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8"
