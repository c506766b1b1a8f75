"""Folders and archives of made-up files."""

import io
import tarfile
import zipfile


def write_archive(path, files):
    """Write `{relative name: bytes or text}` as the zip or tar that `path` names, else a folder."""
    files = {
        name: data if isinstance(data, bytes) else data.encode() for name, data in files.items()
    }
    if path.suffix == ".zip":
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
            for name, data in files.items():
                archive.writestr(name, data)
    elif ".tar" in path.suffixes:
        with tarfile.open(
            path, "w" if path.suffix == ".tar" else f"w:{path.suffix[1:]}"
        ) as archive:
            for name, data in files.items():
                member = tarfile.TarInfo(name)
                member.size = len(data)
                archive.addfile(member, io.BytesIO(data))
    else:
        for name, data in files.items():
            (path / name).parent.mkdir(parents=True, exist_ok=True)
            (path / name).write_bytes(data)
    return path
