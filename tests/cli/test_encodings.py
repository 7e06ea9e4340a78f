"""A seeded property: how a file is written does not change what is made of it."""

import json
import os
import random
import textwrap

import pytest

from lab import envelope, onc, run, samples

FIRST_SEED = int(os.environ.get("LAB_SEED", 1))
ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"]
CONSTANTS = {"Type", "Security", "Outer", "Inner", "Authentication", "AuthenticationType",
             "ClientCertType", "IPAddressConfigType", "UserAuthenticationType", "Proto"}


class Writer:
    """Writes JSON with each of the liberties that the reader allows, at random."""

    def __init__(self, seed):
        self.random = random.Random(seed)
        self.line_end = self.random.choice(["\n", "\r\n", "\r"])

    def sometimes(self):
        return self.random.random() < 0.2

    def space(self):
        return self.random.choice(["", "", " ", "\t", self.line_end, '/* "}, // */',
                                   f" // \u00e9 /* ]{self.line_end}"])

    def character(self, c):
        if c == "\n" and self.sometimes():
            return self.line_end
        if ord(c) < 256 and self.sometimes():
            return self.random.choice(["\\x%02x", "\\u%04X"]) % ord(c)
        return json.dumps(c, ensure_ascii=self.sometimes())[1:-1]

    def string(self, text):
        body = "".join(map(self.character, text))
        return f"\u201c{body}\u201d" if self.sometimes() else f'"{body}"'

    def recase(self, text):
        return self.random.choice([str.lower, str.upper])(text) if self.sometimes() else text

    def certificate(self, text):
        body = "".join(line for line in text.splitlines() if not line.startswith("-"))
        lines = textwrap.wrap(body, self.random.choice([64, 76, 9999]))
        if self.random.random() < 0.5:
            lines = ["-----BEGIN CERTIFICATE-----", *lines, "-----END CERTIFICATE-----"]
        return self.random.choice(["", " ", "\n", "\r\n"]).join(lines)

    def member(self, key, value):
        if key == "X509":
            value = self.certificate(value)
        elif key == "PKCS12":
            value = "\n".join(textwrap.wrap(value, self.random.choice([64, 9999])))
        elif key in CONSTANTS:
            value = self.recase(value)
        elif isinstance(value, int) and self.sometimes():
            value = json.dumps(value)
        return f"{self.string(self.recase(key))}{self.space()}:{self.space()}{self.value(value)}"

    def join(self, opener, parts, closer):
        body = ",".join(self.space() + part + self.space() for part in parts)
        return opener + body + ("," if parts and self.sometimes() else "") + self.space() + closer

    def value(self, value):
        if isinstance(value, dict):
            items = self.random.sample(list(value.items()), len(value))
            return self.join("{", [self.member(*item) for item in items], "}")
        if isinstance(value, list):
            return self.join("[", [self.value(item) for item in value], "]")
        return self.string(value) if isinstance(value, str) else json.dumps(value)

    def file(self, document):
        if self.sometimes():
            document = {"openNetworkConfiguration": document}
        text = self.space() + self.value(document) + self.space()
        content = text.encode(self.random.choice(ENCODINGS))
        return envelope.seal(content, "", rounds=1) if self.sometimes() else content


def render(folder, content):
    """The profiles, credential files and trust anchors that a file gives."""
    root = folder / "root"
    root.mkdir(parents=True)
    run("oncctl", "render", "--root", root, onc.write(folder / "file.onc", content))
    return {path.relative_to(root): path.read_bytes() for path in root.rglob("*")
            if path.is_file() and not path.is_relative_to(root / "var")
            and not path.is_relative_to(root / "etc" / "oncd")}


@pytest.fixture(scope="module")
def everything():
    merged = {}
    for document in samples.documents().values():
        for key, value in document.items():
            if isinstance(value, list):
                value = merged.get(key, []) + [v for v in value if v not in merged.get(key, [])]
            merged[key] = value
    return merged


@pytest.fixture(scope="module")
def clean(tmp_path_factory, everything):
    files = render(tmp_path_factory.mktemp("clean"), everything)
    profiles = [path for path in files if path.suffix == ".nmconnection"]
    assert len(profiles) >= len(everything["NetworkConfigurations"])
    return files


@pytest.mark.parametrize("seed", range(FIRST_SEED, FIRST_SEED + 60))
def test_the_result_is_that_of_the_clean_file(tmp_path, everything, clean, seed):
    assert render(tmp_path, Writer(seed).file(everything)) == clean
