"""Valid documents that between them use most of the format."""

from . import onc, pki

KEY = "AAECAwQFBgcICQoLDA0ODxAREhMUFRYXGBkaGxwdHh8="
PEER = "ICEiIyQlJicoKSorLC0uLzAxMjM0NTY3ODk6Ozw9Pj8="
STATIC_KEY = ("-----BEGIN OpenVPN Static key V1-----\n" + ("0123456789abcdef" * 2 + "\n") * 16
              + "-----END OpenVPN Static key V1-----\n")


def _links() -> dict[str, onc.Object]:
    proxy = {"Host": "proxy.example.org", "Port": 3128}
    return {
        "static": onc.document(onc.wifi(
            "Caf\u00e9 \U0001f4f6", Passphrase='a "quoted" \\ pass // phrase', AutoConnect=True,
            HiddenSSID=True, BSSIDAllowlist=["02:00:00:00:00:01"], network={
                "IPAddressConfigType": "Static", "NameServersConfigType": "Static", "Priority": 3,
                "Metered": True, "StaticIPConfig": {
                    "IPAddress": "192.0.2.7", "RoutingPrefix": 24, "Gateway": "192.0.2.1",
                    "NameServers": ["192.0.2.53"], "SearchDomains": ["example.org"], "MTU": 1400,
                    "IncludedRoutes": ["198.51.100.0/24"]}})),
        "proxy": onc.document(
            onc.wifi("manual", HexSSID="ff00fe", network={"ProxySettings": {
                "Type": "Manual", "ExcludeDomains": ["<local>", "*.example.org", "10.0.0.0/8"],
                "Manual": {"HTTPProxy": proxy, "SecureHTTPProxy": proxy,
                           "SOCKS": {"Host": "socks5://[2001:db8::1]", "Port": 1080}}}}),
            onc.ethernet("script", network={
                "ProxySettings": {"Type": "PAC", "PAC": "https://example.org/proxy.pac"}})),
        "older": onc.document(onc.ethernet("older", network={
            "IPConfigs": [{"Type": "IPv6", "IPAddress": "2001:db8::7", "RoutingPrefix": 64}],
            "NameServers": ["2001:db8::53"], "SearchDomains": ["example.org"]})),
        "cellular": onc.document(
            onc.entry("mobile", "Cellular", {"AdminAssignedAPNIds": ["a"], "AllowRoaming": False}),
            AdminAPNList=[{"Id": "a", "AccessPointName": "internet", "Username": "carol",
                           "Password": "apn secret", "ApnTypes": ["Default"], "IpType": "IPv4"}],
            GlobalNetworkConfiguration={"PSIMAdminAssignedAPNIds": ["a"],
                                        "BlockedHexSSIDs": ["4775657374"]}),
    }


def _enterprise(ca: onc.Object, client: onc.Object) -> dict[str, onc.Object]:
    return {
        "peap": onc.document(ca, onc.wifi("peap", EAP=onc.eap(
            ServerCARefs=["ca"], DomainSuffixMatch=["example.org"], AnonymousIdentity="anonymous",
            SubjectAlternativeNameMatch=[{"Type": "DNS", "Value": "radius.example.org"}],
            Recommended=["Password"]))),
        "tls": onc.document(ca, client, onc.ethernet("tls", EAP=onc.eap(
            "EAP-TLS", ServerCARefs=["ca"], ClientCertRef="client", SubjectMatch="radius"))),
        "pattern": onc.document(ca, client, onc.wifi("pattern", EAP=onc.eap(
            "EAP-TLS", ServerCARefs=["ca"], Identity="${CERT_SUBJECT_COMMON_NAME,0,4}@example.org",
            ClientCertType="Pattern",
            ClientCertPattern={"IssuerCARef": ["ca"], "Subject": {"CommonName": "carol"}}))),
    }


def _vpns(ca: onc.Object, client: onc.Object) -> dict[str, onc.Object]:
    host = "vpn.example.org"
    account = {"Username": "carol", "Password": "vpn secret", "SaveCredentials": True}
    return {
        "openvpn": onc.document(ca, onc.vpn("openvpn", Type="OpenVPN", Host=host, OpenVPN={
            "ClientCertType": "None", "ServerCARefs": ["ca"], "Port": 443, "Proto": "tcp",
            "UserAuthenticationType": "Password", "Cipher": "AES-256-GCM", "KeyDirection": "1",
            "TLSAuthContents": STATIC_KEY, "VerifyX509": {"Name": host, "Type": "name"},
            "ExtraHosts": ["spare.example.org"], **account})),
        "ikev2": onc.document(ca, client, onc.vpn("ikev2", Type="IPsec", Host=host, IPsec={
            "IKEVersion": 2, "AuthenticationType": "Cert", "ClientCertType": "Ref",
            "ClientCertRef": "client", "ServerCARefs": ["ca"], "RemoteIdentity": host})),
        "l2tp": onc.document(onc.vpn("l2tp", Type="L2TP-IPsec", Host=host, L2TP=account, IPsec={
            "IKEVersion": 1, "AuthenticationType": "PSK", "PSK": "shared secret",
            "SaveCredentials": True})),
        "wireguard": onc.document(onc.vpn("wireguard", Type="WireGuard", WireGuard={
            "IPAddresses": ["192.0.2.7"], "PrivateKey": KEY,
            "Peers": [{"PublicKey": PEER, "AllowedIPs": "192.0.2.0/24, 2001:db8::/32",
                       "Endpoint": f"{host}:51820", "PersistentKeepalive": 25}]})),
    }


def documents() -> dict[str, onc.Object]:
    authority = pki.authority()
    ca, client = onc.authority("ca", authority), onc.client("client", authority.client())
    return {**_links(), **_enterprise(ca, client), **_vpns(ca, client),
            "web": onc.document(onc.authority("web", authority, web=True, X509=authority.pem))}
