"""usage: write_seeds.py NAME FOLDER. Writes what seeds() of seeds_NAME.py yields, one a file."""

import importlib
import sys
from pathlib import Path

from lab import onc


def main(name: str, folder: str) -> None:
    module = importlib.import_module("seeds_" + name.replace("-", "_"))
    for number, seed in enumerate(module.seeds()):
        onc.write(Path(folder, f"{number:03}"), seed)


if __name__ == "__main__":
    main(*sys.argv[1:])
