"""What the status says of a network's connection, and 802.1X logins that fail for a known cause."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from . import onc, oncd, pki
from .process import PATIENCE, wait_until


def connection(guid: str, user: str | None = None) -> dict[str, Any]:
    return oncd.network(guid, user)["connection"]


def assert_fails(guid: str, cause: str, *quoted: str, timeout: float = PATIENCE) -> None:
    """The first failure that is shown must be the right one."""
    failure = wait_until(lambda: connection(guid).get("failure"), f"{guid} to fail", timeout)
    assert failure["cause"] == cause, (guid, failure)
    for text in quoted:
        assert text in failure["message"], (guid, failure)
    assert onc.PASSWORD not in failure["message"]


@dataclass
class Login:
    cause: str
    quoted: list[str]
    eap: onc.Object
    server: pki.Certificate
    options: dict[str, Any] = field(default_factory=dict)


def logins(ca: pki.Certificate) -> tuple[dict[str, Login], list[onc.Object]]:
    """The cases by name, and the certificates that their networks refer to."""
    other = pki.authority("Stranger CA")
    good = ca.server()

    def peap(**fields: Any) -> onc.Object:
        return onc.eap(ServerCARefs=["ca"], **fields)

    def tls(client: str) -> onc.Object:
        return onc.eap("EAP-TLS", ClientCertRef=client, ServerCARefs=["ca"])

    only_tls = {"outer": "TLS"}
    cases = {
        "other ca": Login("server-untrusted", ["radius.example.org", "CN=Stranger CA",
                                               ca.name.rfc4514_string()], peap(), other.server()),
        "other ca, tls": Login("server-untrusted", ["CN=Stranger CA"], tls("client"),
                               other.server(), {**only_tls, "client_ca": ca}),
        "system cas": Login("server-untrusted", ["the system's CAs"], onc.eap(), good),
        "suffix": Login("server-name", ["DomainSuffixMatch", "exmaple.org",
                                        "DNS:radius.example.org"],
                        peap(DomainSuffixMatch=["exmaple.org"]), good),
        "alternative name": Login(
            "server-name", ["DNS:spare.example.org", "DNS:radius.example.org"],
            peap(SubjectAlternativeNameMatch=[{"Type": "DNS", "Value": "spare.example.org"}]),
            good),
        "subject": Login("server-name", ["/O=Other/", "/CN=radius.example.org"],
                         peap(SubjectMatch="/O=Other/"), good),
        "expired": Login("server-expired", ["CN=radius.example.org", "clock"], peap(),
                         ca.server(since=-9, until=-2)),
        "not yet valid": Login("server-expired", ["CN=radius.example.org"], peap(),
                               ca.server(since=2)),
        "password": Login("credentials", [], peap(Password="wrong"), good),
        "password, ttls": Login("credentials", [],
                                onc.eap("EAP-TTLS", ServerCARefs=["ca"], Inner="PAP",
                                        Password="wrong"), good),
        "user name": Login("credentials", [], peap(Identity="nobody"), good),
        "client's ca": Login("client-certificate", ["CN=carol", "CN=Stranger CA"], tls("stranger"),
                             good, only_tls),
        "client expired": Login("client-certificate", ["CN=carol"], tls("expired"), good, only_tls),
        "method": Login("eap-method", ["PEAP", "TLS"], peap(), good, only_tls),
        "tls version": Login("unknown", ["TLS"], peap(TLSVersionMax="1.0"), good),
    }
    return cases, [onc.authority("ca", ca), onc.client("client", ca.client()),
                   onc.client("stranger", other.client()),
                   onc.client("expired", ca.client(since=-9, until=-2))]


def check_all(checks: dict[str, Callable[[], None]]) -> None:
    """Runs each, so that one failure does not hide the others."""
    faults = []
    for name, check in checks.items():
        try:
            check()
        except AssertionError as fault:
            faults.append(f"{name}: {fault}")
    assert not faults, "\n".join(faults)
