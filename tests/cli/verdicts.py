"""What oncctl validate says about a file."""

from pathlib import Path

from lab import onc, run


def validate(folder: Path, content: onc.Object | str | bytes, *options: object) -> onc.Object:
    path = onc.write(folder / "file.onc", content)
    result = run("oncctl", "validate", "--json", *options, path, check=(0, 1))
    report = result.json()
    assert result.returncode == bool(codes(report, "error"))
    return report


def findings(report: onc.Object, *severities: str) -> list[onc.Object]:
    return [finding for source in report["sources"] for finding in source["findings"]
            if finding["severity"] in severities]


def codes(report: onc.Object, *severities: str) -> set[str]:
    return {finding["code"] for finding in findings(report, *severities)}


def accepted(report: onc.Object) -> set[str]:
    """The GUIDs of the networks and certificates that would be installed."""
    networks = [network for network in report["networks"] if network["state"] != "refused"]
    return {entry["guid"] for entry in networks + report["certificates"]}
