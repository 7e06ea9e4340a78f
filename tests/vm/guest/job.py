"""What the agent runs at each boot: installs the product at the first, then goes on with pytest."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

_INSTALLED = Path("/var/lib/lab-installed")


def main() -> None:
    job = json.loads(Path("/run/lab/job.json").read_text())
    os.environ.update(job["environment"], LAB_BUILD="/run/lab/build", LAB_OUT="/run/lab/out",
                      LAB_TALLY="/run/lab/out/tally")
    os.chdir("/run/lab/source")
    if not _INSTALLED.exists():
        subprocess.run(["tests/vm/guest/install"], check=True)
        _INSTALLED.touch()
    status = int(pytest.main(job["arguments"]))
    sys.stdout.flush()
    print(f"\0exit {status}", flush=True)


if __name__ == "__main__":
    main()
