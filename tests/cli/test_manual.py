"""docs/findings.md lists exactly the codes that the source can emit, and every link resolves.

A code reaches a finding through a parameter `const char *code`, so each function that has one is
found, with the macros around it, and each call's argument is traced to its strings. An argument
that cannot be traced fails the test, so a new way of passing codes hides none.
"""

import re

import pytest

from lab import SOURCE

FINDINGS = (SOURCE / "docs/findings.md").read_text()
PAGES = [SOURCE / "README.md", *sorted((SOURCE / "docs").rglob("*.md"))]

LITERAL = r""""(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])*'"""
PARAMETER = "const char *code"
LOOKS_UP = "onc_findings_find"
COPIES = {"finding->code", 'onc_json_string(item, "code")'}


def without_comments(text):
    return re.sub(rf"({LITERAL})|/\*.*?\*/|//[^\n]*", lambda m: m[1] or " ", text, flags=re.S)


SOURCES = {str(path.relative_to(SOURCE)): without_comments(path.read_text())
           for top in ("client", "daemon", "plugins") for path in (SOURCE / top).rglob("*.[ch]")}


def split(text, separators, start=0):
    """The parts between separators outside brackets, up to the first unmatched closing bracket."""
    parts, depth, end = [], 0, len(text)
    for token in re.compile(rf"{LITERAL}|[][(){{}}{separators}]").finditer(text, start):
        depth += (token[0] in "([{") - (token[0] in ")]}")
        if depth < 0:
            end = token.start()
            break
        if depth == 0 and token[0] in separators:
            parts.append(text[start:token.start()])
            start = token.end()
    return [" ".join(part.split()) for part in [*parts, text[start:end]]]


def functions(text):
    """Each definition: whether it is static, its name, its parameters and its body."""
    definition = r"^(static .*\n)?(\w+)\((.*(?:\n .*)*)\)\n(\{\n(?:.*\n)*?\})"
    for found in re.finditer(definition, text, re.M):
        yield bool(found[1]), found[2], split(found[3], ","), found[4]


def takers(sources):
    """The place of the code among the arguments, by name and by the file of a static function."""
    places = {(name, path if static else None): parameters.index(PARAMETER)
              for path, text in sources.items() for static, name, parameters, _ in functions(text)
              if PARAMETER in parameters and name != LOOKS_UP}
    for path, text in sources.items():
        for macro in re.finditer(r"^#define (\w+)\((.*?)\)[\s\\]+(\w+)\(", text, re.M):
            place = places.get((macro[3], path), places.get((macro[3], None)))
            if place is not None:
                own, passed = split(macro[2], ","), split(text, ",", macro.end())
                rest = len(passed) - 1
                places[macro[1], None] = (len(own) - 1 + place - rest if place >= rest
                                          and passed[rest] == "__VA_ARGS__"
                                          else own.index(passed[place]))
    return places


def trace(value, parameters, body, path, sources):
    """The strings that an expression in a function can stand for."""
    def each(values):
        assert values, f"{path}: cannot tell which codes {value} stands for"
        return set().union(*(trace(one, parameters, body, path, sources) for one in values))

    if re.fullmatch(r'"[^"]*"', value):
        return {value[1:-1]}
    if value in COPIES:
        return set()
    _, *branches = split(value, "?")
    if branches:
        # In `a ? b : c ? d : e`, what stands before a further question mark is a condition.
        return each([one for branch in branches[:-1] for one in split(branch, ":")[:-1]]
                    + split(branches[-1], ":"))
    if re.fullmatch(r"[A-Z_0-9]+", value):
        return each(re.findall(rf"^#define {value} (.*)", "\n".join(sources.values()), re.M))
    if re.fullmatch(r"\w+", value):
        assigned = [split(body, ";", found.end())[0]
                    for found in re.finditer(rf"(?<![\w.>]){value} = (?!NULL;)", body)]
        is_passed_on = value == "code" and PARAMETER in parameters
        return set() if is_passed_on and not assigned else each(assigned)
    table = re.fullmatch(r"(\w+)\[[^]]*\]", value)
    rows = table and re.search(rf"\b{table[1]}\[\w*\] = \{{", sources[path])
    return each(rows and [re.sub(r"^\[\w+\] = ", "", row)
                          for row in split(sources[path], ",", rows.end()) if row])


def emitted(sources):
    places, codes = takers(sources), set()
    for path, text in sources.items():
        visible = {name: place for (name, home), place in places.items() if home in (None, path)}
        calls = re.compile(rf"\b({'|'.join(visible)})\(")
        for _, name, parameters, body in functions(text):
            for call in calls.finditer(body):
                value = split(body, ",", call.end())[visible[call[1]]]
                codes |= trace(value, parameters, body, path, sources)
            if re.search(r"->code = |onc_set_string\(&[^;]*->code,", body):
                assert PARAMETER in parameters or name == "onc_findings_add_copy", \
                    f"{path}: {name}() sets a code by itself"
        elsewhere = text
        for *_, body in functions(text):
            elsewhere = elsewhere.replace(body, "")
        for call in calls.finditer(elsewhere):
            assert {PARAMETER, "...", "__VA_ARGS__"} & set(split(elsewhere, ",", call.end())), \
                f"{path}: {call[1]}() is called outside the functions that were found"
    return codes


def rows(page):
    return [[cell.strip() for cell in line.strip("|").split("|")]
            for line in page.splitlines() if line.startswith("| `")]


def listed(page):
    return {row[0].strip("`") for row in rows(page)}


@pytest.fixture(scope="module")
def codes():
    return emitted(SOURCES)


def test_every_code_is_on_the_page(codes):
    assert sorted(codes - listed(FINDINGS)) == []


def test_the_page_has_no_code_that_the_source_lacks(codes):
    assert sorted(listed(FINDINGS) - codes) == []


def test_each_code_has_one_complete_row():
    assert len(rows(FINDINGS)) == len(listed(FINDINGS))
    for row in rows(FINDINGS):
        assert len(row) == 4 and all(row) and re.match(r"error|warning|info", row[1]), row


@pytest.mark.parametrize("code", [
    "no-name-check",          # given directly
    "ssid-mismatch",          # through a macro
    "truncated",              # through a static function
    "permissions",            # from a table
    "not-yet-valid",          # from a variable
    "other-port",             # from a conditional
    "no-client-certificate",  # from a constant
    "policy-set-refused",     # written over another finding's code
])
def test_a_removed_row_would_be_missed(codes, code):
    shorter = re.sub(rf"^\| `{code}` .*\n", "", FINDINGS, flags=re.M)
    assert code in (codes - listed(shorter)) & listed(FINDINGS)


def with_call(argument):
    return {"daemon/base/finding.c": SOURCES["daemon/base/finding.c"],
            "new.c": "void\nnew(const char *word)\n{\n"
                     f'    onc_findings_add(list, 0, {argument}, NULL, NULL, "text");\n}}\n'}


def test_new_codes_would_be_found():
    assert emitted(with_call('is(word, "x") ? "a" : other ? "b" : "c"')) == {"a", "b", "c"}


@pytest.mark.parametrize("argument", ["word", "code", "choose()", "table[i].code"])
def test_a_code_that_cannot_be_traced_would_fail(argument):
    with pytest.raises(AssertionError, match="cannot tell"):
        emitted(with_call(argument))


def prose(text):
    return re.sub(r"^ *```.*?^ *```$", "", text, flags=re.S | re.M)


def anchors(text):
    """As GitHub makes them from the headings."""
    names = [re.sub(r"[^\w -]", "", re.sub(r"\]\(.*?\)", "", heading).lower()).replace(" ", "-")
             for heading in re.findall(r"^#+ (.*)", prose(text), re.M)]
    return {f"{name}-{names[:i].count(name)}" if name in names[:i] else name
            for i, name in enumerate(names)}


def broken_links(page, text):
    broken = []
    for match in re.finditer(r'`[^`]*`|\]\(([^)\s]+)|(?:src|href)="([^"]+)"|^\[[^]]+\]: (\S+)',
                             prose(text), re.M):
        link = match[1] or match[2] or match[3]
        if not link or re.match(r"[a-z]+:", link):
            continue
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        if not target.exists() or anchor and anchor not in anchors(target.read_text()):
            broken.append(link)
    return broken


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_resolve(page):
    assert broken_links(page, page.read_text()) == []


def test_a_broken_link_would_be_found():
    text = """[a](docs/vpn.md#openvpns-default-route) [`b`](docs/vpn.md#nowhere) [c](#limits)
              [d](#nowhere) [e](nowhere.md) <img src="nowhere.png"> [f](https://example.org/)"""
    assert broken_links(SOURCE / "README.md", text) == \
        ["docs/vpn.md#nowhere", "#nowhere", "nowhere.md", "nowhere.png"]
