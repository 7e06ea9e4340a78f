"""Each way in which a VPN can fail, against real servers, gets its true cause, or none. Those of
impostors are with the other cases of each type in test_vpn.py."""

import pytest

import vpn_servers as servers
from lab import onc
from vpn_networks import (BY_CERTIFICATE, BY_EAP, IKEV2_BY_PSK, by_psk, ikev1, ikev2, l2tp,
                          needs_ikev1)
from vpn_site import SERVER, SERVER_NAME, Site, account, assert_refused

WRONG = "not the password or the key of the server"
NOBODY = "203.0.113.9"
thorough = pytest.mark.thorough


@pytest.fixture(scope="module")
def site(ca):
    with Site(ca) as opened:
        opened.charon = servers.start_strongswan(opened)
        yield opened


def test_openvpn_with_an_expired_server(site):
    with site.openvpn_server(certificate=site.ca.server(SERVER_NAME, since=-9, until=-2)):
        assert_refused("server-expired", SERVER_NAME, *site.openvpn())


@thorough
def test_openvpn_logs_no_more_of_a_wrong_name_than_that_it_refused_the_server(site):
    with site.openvpn_server():
        assert_refused("unknown", "VerifyX509",
                       *site.openvpn(VerifyX509={"Name": "other.example.org", "Type": "name"}))


def test_openvpn_with_a_wrong_password(site):
    with site.openvpn_server(password=onc.PASSWORD):
        assert_refused("credentials", "AUTH_FAILED",
                       *site.openvpn(UserAuthenticationType="Password", **account(WRONG)))


def test_openvpn_without_its_password(site):
    assert_refused("secret-needed", "oncctl credentials",
                   *site.openvpn(UserAuthenticationType="Password", Username=onc.IDENTITY))


@thorough
def test_openvpn_without_a_server(site):
    assert_refused("unreachable", "Connection refused", *site.openvpn(Proto="tcp"))


def test_ikev2_with_a_wrong_password(site):
    eap = {"Outer": "MSCHAPv2", **account(WRONG, "Identity")}
    assert_refused("credentials", "password", ikev2({**BY_EAP, "EAP": eap}), *site.certificates())


@thorough
def test_ikev2_with_an_expired_server(site):
    expired = site.ca.server(SERVER_NAME, ip=[SERVER], since=-9, until=-2)
    with servers.presenting(site, site.charon, expired):
        assert_refused("server-expired", "valid from", ikev2(BY_EAP), *site.certificates())


def test_ikev2_with_a_client_certificate_from_another_ca(site, other_ca):
    eap = {"Outer": "EAP-TLS", "Identity": servers.TLS_IDENTITY, "SaveCredentials": True,
           "ClientCertType": "Ref", "ClientCertRef": "client"}
    assert_refused("client-certificate", "TLS alert", ikev2({**BY_EAP, "EAP": eap}),
                   onc.authority("ca", site.ca),
                   onc.client("client", other_ca.client(email=servers.TLS_IDENTITY)))


@thorough
def test_ikev2_with_a_server_that_has_no_address_to_give(site):
    assert_refused("no-address", "INTERNAL_ADDRESS_FAILURE",
                   ikev2({**IKEV2_BY_PSK, "LocalIdentity": servers.POOLLESS_IDENTITY}))


def test_ikev2_without_a_server(site):
    assert_refused("unreachable", "looked up", ikev2(IKEV2_BY_PSK, Host="vpn.invalid"))


@thorough
@needs_ikev1
def test_ikev1_with_a_wrong_password(site):
    assert_refused("credentials", "password", ikev1(servers.GROUP_PSK, XAUTH=account(WRONG)))


@thorough
@needs_ikev1
def test_ikev1_without_a_server(site):
    assert_refused("unreachable", "does not answer", ikev1(servers.GROUP_PSK, host=NOBODY))


@thorough
@needs_ikev1
def test_l2tp_with_a_wrong_key(site):
    assert_refused("credentials", "pre-shared key", l2tp(by_psk(WRONG)))


@thorough
@needs_ikev1
def test_l2tp_with_a_client_certificate_from_another_ca(site, other_ca):
    assert_refused("unknown", "AUTHENTICATION_FAILED", l2tp(BY_CERTIFICATE),
                   onc.authority("ca", site.ca), onc.client("client", other_ca.client()))


@thorough
@needs_ikev1
def test_l2tp_without_a_server(site):
    assert_refused("unreachable", "does not answer", l2tp(by_psk(servers.L2TP_PSK), host=NOBODY))


@needs_ikev1
def test_l2tp_with_an_unknown_user(site):
    with servers.start_l2tp(site):
        assert_refused("credentials", "CHAP", l2tp(by_psk(servers.L2TP_PSK), username="nobody"))
