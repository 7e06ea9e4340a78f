"""What oncctl convert makes of a file."""

import re
from pathlib import Path
from typing import NamedTuple

from lab import onc, run

_FINDING = r"^.*?(?::(\d+):\d+)?: (?:\S+: )?(error|warning|info): (.*) \[(.*)\]$"


class Finding(NamedTuple):
    line: int
    severity: str
    code: str
    message: str


class Converted(NamedTuple):
    document: onc.Object | None
    findings: list[Finding]
    stderr: str

    @property
    def network(self) -> onc.Object:
        assert self.document, self.stderr
        (only,) = self.document["NetworkConfigurations"]
        return only

    def of(self, *severities: str) -> list[tuple[int, str]]:
        """The lines and codes of these findings."""
        return [(one.line, one.code) for one in self.findings if one.severity in severities]


def convert(path: Path, content: str | bytes | None = None, *options: object) -> Converted:
    if content is not None:
        path.write_bytes(content.encode() if isinstance(content, str) else content)
    result = run("oncctl", "convert", *options, path, check=(0, 1))
    findings = [Finding(int(line or 0), severity, code, message)
                for line, severity, message, code in re.findall(_FINDING, result.stderr, re.M)]
    converted = Converted(result.json() if result.stdout else None, findings, result.stderr)
    assert result.returncode == bool(converted.of("error")), result.stderr
    return converted
