"""What the system tests share. See docs/testing.md."""

import os
from pathlib import Path

from .process import Process, Result, run, stays, wait_until

__all__ = ["BED", "BUILD", "CORPUS", "OUT", "SANITIZED", "SOURCE", "Process", "Result", "run",
           "stays", "wait_until"]

# "sandbox" or "vm" inside a test bed, and None outside. The bed itself leaves the mark.
_MARK = Path("/run/lab-bed")
BED = _MARK.read_text().strip() if _MARK.exists() else None

# Whether the product in the bed is built with ASan and UBSan.
SANITIZED = "LAB_SANITIZED" in os.environ

SOURCE = Path(__file__).resolve().parents[2]
CORPUS = SOURCE.parent / "shared" / "corpus"

# The build tree, for programs that only tests use. In a bed it is read-only.
BUILD = Path(os.environ.get("LAB_BUILD", SOURCE / "build" / "main"))

# A folder that outlives the bed, for screenshots and the like: BUILD/lab/TIER outside it.
OUT = Path(os.environ.get("LAB_OUT", BUILD / "lab"))
