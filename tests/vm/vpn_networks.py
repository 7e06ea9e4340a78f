"""The IPsec networks that the servers of vpn_servers.py accept. Each has the GUID "vpn"."""

import pytest

import vpn_servers as servers
from lab import onc
from vpn_site import SECOND_SERVER, SERVER, SERVER_NAME, account

needs_ikev1 = pytest.mark.skipif("not servers.has_ikev1()", reason="this strongSwan has no IKEv1")

BY_CERTIFICATE = {"AuthenticationType": "Cert", "ClientCertType": "Ref", "ClientCertRef": "client",
                  "ServerCARefs": ["ca"]}
BY_EAP = {"AuthenticationType": "EAP", "ServerCARefs": ["ca"],
          "EAP": {"Outer": "MSCHAPv2", **account(name="Identity")}}
IKEV2_BY_PSK = {"AuthenticationType": "PSK", "PSK": servers.IKEV2_PSK, "SaveCredentials": True,
                "LocalIdentity": "laptop.example.org", "RemoteIdentity": SERVER_NAME}


def by_psk(psk):
    return {"AuthenticationType": "PSK", "PSK": psk, "SaveCredentials": True}


def ikev2(fields, network=None, **vpn):
    return onc.vpn("vpn", network, **{"Type": "IPsec", "Host": SERVER,
                                      "IPsec": {"IKEVersion": 2, **fields}, **vpn})


def ikev1(psk, network=None, host=SECOND_SERVER, **fields):
    return onc.vpn("vpn", network, Type="IPsec", Host=host, IPsec={
        "IKEVersion": 1, "Group": servers.GROUP, "XAUTH": account(), **by_psk(psk), **fields})


def l2tp(fields, network=None, username=onc.IDENTITY, host=SERVER):
    return onc.vpn("vpn", network, Type="L2TP-IPsec", Host=host,
                   IPsec={"IKEVersion": 1, **fields}, L2TP={**account(), "Username": username})
