"""Files of a test bed."""

import shutil
from pathlib import Path

from . import BED


def remove(path: Path) -> None:
    if not BED:
        raise RuntimeError(f"this needs a test bed: it would delete the machine's own {path}")
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path)
    else:
        path.unlink(missing_ok=True)


def empty(folder: Path) -> None:
    for path in list(folder.glob("*")):
        remove(path)


def replace(path: Path, content: bytes, mode: int = 0o644) -> Path:
    """Writes a file by renaming it into place, making its folders."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{path.name}.draft")
    draft.touch()
    draft.chmod(mode)
    draft.write_bytes(content)
    return draft.rename(path)


def stamps(*folders: Path) -> dict[Path, tuple[int, int]]:
    """Inode and time of each file below these. They are equal as long as nothing is written."""
    return {path: (path.stat().st_ino, path.stat().st_mtime_ns)
            for folder in folders for path in folder.rglob("*") if path.is_file()}
