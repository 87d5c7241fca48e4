"""What the Word and Excel files share."""

import io
import zipfile


def repacked(archive: io.BytesIO) -> bytes:
    """The same archive without the time or the system that made it, so that its bytes repeat."""
    stream = io.BytesIO()
    with zipfile.ZipFile(archive) as source, zipfile.ZipFile(stream, "w") as target:
        for name in source.namelist():
            entry = zipfile.ZipInfo(name)
            entry.create_system = 0
            packing = zipfile.ZIP_STORED if name.endswith(".png") else zipfile.ZIP_DEFLATED
            target.writestr(entry, source.read(name), packing)
    return stream.getvalue()
