import datetime
from collections.abc import Iterator

from lab import pki
from lab import profiles as p


def seeds() -> Iterator[bytes]:
    ca = pki.authority()
    anchor, client = p.root(ca), p.identity(ca.client())
    scep = p.payload("security.scep", PayloadContent={
        "URL": "http://ca.example.org/", "Subject": [[["CN", "%SerialNumber%"]]], "Keysize": 1024,
        "CAFingerprint": bytes.fromhex(ca.sha256), "SubjectAltName": {"dNSName": "a.example"}})
    shared = {"SharedSecret": b"secret", "RemoteAddress": "vpn", "LocalIdentifier": "staff"}
    ikev2 = {"RemoteAddress": "vpn", "RemoteIdentifier": "vpn", "ExtendedAuthEnabled": 1,
             "AuthenticationMethod": "Certificate", "EnablePFS": 1, "IncludeAllNetworks": 1,
             "ServerCertificateIssuerCommonName": "Test CA", "OnDemandEnabled": 1,
             "OnDemandRules": [{"Action": "Connect"}],
             "IKESecurityAssociationParameters": {"EncryptionAlgorithm": "AES-256-GCM",
                                                  "DiffieHellmanGroup": 19}}
    for payloads in (
        [p.wifi(Password="passphrase", ProxyType="Manual", ProxyServer="a", ProxyServerPort=1)],
        [anchor, p.wifi(EAPClientConfiguration=p.eap(p.TTLS, p.LEAP, anchors=[anchor],
                                                     TLSMinimumVersion="1.2"))],
        [client, p.payload("globalethernet.managed", EAPClientConfiguration=p.eap(p.TLS),
                           PayloadCertificateUUID=client["PayloadUUID"], SetupModes=["System"])],
        [anchor, scep, p.wifi(EAPClientConfiguration=p.eap(p.TLS),
                              PayloadCertificateUUID=scep["PayloadUUID"])],
        [anchor, p.vpn("IKEv2", IKEv2=ikev2, DNS={"ServerAddresses": ["10.0.0.1"]},
                       Proxies={"HTTPEnable": 1, "HTTPProxy": "a", "HTTPPort": 1})],
        [p.vpn("IPSec", IPSec={**shared, "XAuthName": "carol"}, IPv4={"OverridePrimary": 1}),
         p.vpn("L2TP", IPSec=shared, PPP={"CommRemoteAddress": "vpn", "AuthProtocol": ["EAP"]}),
         p.vpn("VPN", VPNSubType="com.cisco.anyconnect", VPN={"RemoteAddress": "vpn:1/a"})],
    ):
        yield p.mobileconfig(*payloads)
        yield p.mobileconfig(*payloads, binary=True, RemovalDate=datetime.datetime(2030, 1, 1))
    yield p.signed(p.mobileconfig(p.wifi(EncryptionType="None")), ca.client(), "-stream")
