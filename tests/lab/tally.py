"""Writes each test's outcome to the file $LAB_TALLY, from which quickstart counts the whole run."""

import os

from _pytest.terminal import TerminalReporter


def pytest_terminal_summary(terminalreporter: TerminalReporter) -> None:
    path = os.environ.get("LAB_TALLY")
    if not path or terminalreporter.config.option.collectonly:
        return
    words = {"passed": "PASS", "failed": "FAIL", "error": "FAIL", "skipped": "SKIP",
             "xfailed": "SKIP"}
    # A test whose body passed can still fail in its clean-up.
    spoilt = {report.nodeid for report in terminalreporter.stats.get("error", [])}
    with open(path, "w", errors="replace") as tally:
        for outcome, word in words.items():
            for report in terminalreporter.stats.get(outcome, []):
                if outcome == "error" or report.nodeid not in spoilt:
                    print(f"{word}: {report.nodeid}", file=tally)
