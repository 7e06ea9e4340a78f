"""The script that NetworkManager holds for a manual proxy, run by a JavaScript engine."""

import json
from urllib.parse import urlsplit

from lab import onc, oncd, run


def decisions(manual, excluded, urls):
    settings = {"Type": "Manual", "Manual": manual, "ExcludeDomains": excluded}
    oncd.apply(onc.ethernet("wired", {"ProxySettings": settings}))
    calls = "".join(f"print(FindProxyForURL({json.dumps(url)}, "
                    f"{json.dumps(urlsplit(url).hostname)}));\n" for url in urls)
    script = oncd.profile("wired")["proxy"]["pac-script"]
    lines = run("duk", "--run-stdin", input=script + calls).stdout.splitlines()
    return dict(zip(urls, lines, strict=True))


def server(host, port=3128):
    return {"Host": host, "Port": port}


def test_each_scheme_has_its_proxy():
    manual = {"HTTPProxy": server("web.example.org:1"), "SOCKS": server("socks5://[fd00::5]", 1080),
              "SecureHTTPProxy": server("https://tls.example.org:8443", 0)}
    expected = {"http://example.com/": "PROXY web.example.org:3128",
                "https://example.com/": "HTTPS tls.example.org:8443",
                "ftp://example.com/": "SOCKS5 [fd00::5]:1080",
                "http://localhost:631/": "DIRECT",
                "http://127.0.0.2/": "DIRECT",
                "http://[::1]/": "DIRECT"}
    assert decisions(manual, [], expected) == expected


def test_exclusions():
    rules = ["<local>", "Exact.example.org", ".below.example.org", "*.a*b.example", "10.0.0.0/9",
             "fd00:1::/32", "192.0.2.7", "[fd00:3::]", "192.168.*",
             "ftp://files.example.org", "ports.example.org:8080", "web.example.org:80",
             "one.example, two.example"]
    direct = ["http://intranet/", "http://exact.example.org/", "http://x.below.example.org/",
              "http://x.a-b.example/", "http://10.127.0.1/", "http://[fd00:1::9]:81/",
              "http://[fd00:1:2:3:4:5:6:7]/", "http://192.0.2.7/", "http://192.168.3.4/",
              "ftp://files.example.org/", "http://ports.example.org:8080/x",
              "http://web.example.org/x:1", "http://two.example/", "http://[fd00:3::]/"]
    proxied = ["http://x.exact.example.org/", "http://exactxexample.org/", "http://10.128.0.1/",
               "http://below.example.org/", "http://[fd00:2::9]/", "http://[::fd00:1]/",
               "http://192.0.2.77/", "http://10.0.0.1.example.com/", "http://files.example.org/",
               "http://ports.example.org/", "http://example.com/exact.example.org",
               "http://[fd00:3::1]/"]
    expected = {**dict.fromkeys(direct, "DIRECT"), **dict.fromkeys(proxied, "SOCKS s.example:1080")}
    assert decisions({"SOCKS": server("s.example", 1080)}, rules, expected) == expected


def test_rules_stay_text():
    rules = ['"];print("ran");["', "'+print('ran')+'", "\\", "\nprint('ran')", "\u2028print('ran')",
             "*/print('ran')/*", "(.*)", "plain.example"]
    expected = {"http://example.com/": "PROXY p.example:3128", "http://plain.example/": "DIRECT",
                "https://example.com/": "DIRECT"}
    assert decisions({"HTTPProxy": server("p.example")}, rules, expected) == expected
