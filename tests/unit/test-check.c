/* The fields of one network: what is found, and what is left of them. */
#include "reading.h"

typedef struct {
    const char *members; /* of a network that has a GUID and a Name */
    const char *findings;
    const char *path; /* optional, with the value that it must lead to */
    const char *value;
} Case;

#define WIFI(members) "'Type':'WiFi','WiFi':{" members "}"
#define OPEN(members) WIFI("'SSID':'x','Security':'None'," members)
#define WITH(members) OPEN("") "," members
#define EAP(members) WIFI("'SSID':'x','Security':'WPA-EAP','EAP':{" members "}")
#define PEAP(members) EAP("'Outer':'PEAP'," members)
#define VPN(members) "'Type':'VPN','VPN':{'Host':'h'," members "}"
#define OPENVPN(members) VPN("'Type':'OpenVPN','OpenVPN':{'ClientCertType':'None'," members "}")
#define IPSEC(members) VPN("'Type':'IPsec','IPsec':{" members "}")
#define PEER(members)                                                                              \
    VPN("'Type':'WireGuard','WireGuard':{'IPAddresses':['a'],'Peers':[{'PublicKey':'k',"           \
        "'AllowedIPs':'a'," members "}]}")
#define STATIC(members) WITH("'IPAddressConfigType':'Static','StaticIPConfig':{" members "}")
#define CELLULAR(members) "'Type':'Cellular','Cellular':{" members "}"
#define FINDS(text, found)                                                                         \
    {                                                                                              \
        .members = text, .findings = found                                                         \
    }

static const Case repairs[] = {
    {WIFI("'ssid':'x','Security':'None'"), "wrong-case@WiFi.ssid", "WiFi.SSID", "'x'"},
    {WIFI("'SSID':'x','Security':'none'"), "wrong-case@WiFi.Security", "WiFi.Security", "'None'"},
    {WIFI("'SSID':' x','Security':' None '"), "converted@WiFi.Security", "WiFi",
     "{'SSID':' x','Security':'None'}"},
    {OPEN("'AutoConnect':'TRUE'"), "converted@WiFi.AutoConnect", "WiFi.AutoConnect", "true"},
    {OPEN("'AutoConnect':0"), "converted@WiFi.AutoConnect", "WiFi.AutoConnect", "false"},
    {OPEN("'AutoConnect':null"), "converted@WiFi.AutoConnect", "WiFi.AutoConnect", "absent"},
    {WITH("'Priority':'-12'"), "converted@Priority", "Priority", "-12"},
    {WITH("'Priority':12.0"), "converted@Priority", "Priority", "12"},
    {WITH("'CheckCaptivePortal':true"),
     "converted@CheckCaptivePortal wrong-case@CheckCaptivePortal", "CheckCaptivePortal", "'True'"},
    {WIFI("'SSID':2024,'Security':'None'"), "converted@WiFi.SSID", "WiFi.SSID", "'2024'"},
    {PEAP("'TLSVersionMax':1.0"), "converted@WiFi.EAP.TLSVersionMax", "WiFi.EAP.TLSVersionMax",
     "'1.0'"},
    {PEAP("'DomainSuffixMatch':'a'"), "converted@WiFi.EAP.DomainSuffixMatch",
     "WiFi.EAP.DomainSuffixMatch", "['a']"},
    {PEAP("'ClientCertType':''"), "converted@WiFi.EAP.ClientCertType", "WiFi.EAP.ClientCertType",
     "'None'"},
    {OPENVPN("'CompLZO':true"), "converted@VPN.OpenVPN.CompLZO", "VPN.OpenVPN.CompLZO", "'true'"},
    {OPENVPN("'Proto':'UDP'"), "wrong-case@VPN.OpenVPN.Proto", "VPN.OpenVPN.Proto", "'udp'"},
    {OPENVPN("'Proto':'tcp-client'"), "", "VPN.OpenVPN.Proto", "'tcp-client'"},
    {PEER("'Endpoint':'e','PersistentKeepalive':'25'"), "", "VPN.WireGuard.Peers",
     "[{'AllowedIPs':'a','Endpoint':'e','PersistentKeepalive':25,'PublicKey':'k'}]"},
    {0},
};

static const Case bad_values[] = {
    FINDS(OPEN("'AutoConnect':'yes'"), "!wrong-type@WiFi.AutoConnect"),
    FINDS(OPEN("'AutoConnect':2"), "!wrong-type@WiFi.AutoConnect"),
    FINDS(OPEN("'BSSIDAllowlist':[null]"), "!wrong-type@WiFi.BSSIDAllowlist[0]"),
    FINDS(OPEN("'ssid':'y'"), "wrong-case@WiFi.ssid !duplicate-key@WiFi.ssid"),
    FINDS(WITH("'Priority':1.5"), "!wrong-type@Priority"),
    FINDS(WITH("'Priority':'hunter2'"), "!wrong-type@Priority"),
    FINDS(WITH("'Priority':2147483648"), "!out-of-range@Priority"),
    FINDS(WIFI("'SSID':1.10,'Security':'None'"), "!wrong-type@WiFi.SSID"),
    FINDS(WIFI("'SSID':'x','Security':'hunter2','Passphrase':'p'"), "!bad-value@WiFi.Security"),
    FINDS(WIFI("'SSID':'x','Security':'WPA2','Passphrase':'hunter2\\u0000x'"),
          "!bad-value@WiFi.Passphrase"),
    FINDS(WIFI("'SSID':'x\\x00','Security':'None'"), "!bad-value@WiFi.SSID"),
    FINDS(PEAP("'TLSVersionMax':1.24"), "!wrong-type@WiFi.EAP.TLSVersionMax"),
    FINDS(OPENVPN("'Port':65536"), "!out-of-range@VPN.OpenVPN.Port"),
    FINDS("'Type':'WiFi','WiFi':'hunter2'", "!wrong-type@WiFi"),
    FINDS("'Type':'WiMAX','WiFi':{}", "!bad-value@Type"),
    {0},
};

static const Case unknown_fields[] = {
    {OPEN("'AutoConect':true"), "unknown-field@WiFi.AutoConect", "WiFi.AutoConect", "absent"},
    {OPEN("'SignalStrength':'x'"), "read-only@WiFi.SignalStrength", "WiFi.SignalStrength",
     "absent"},
    FINDS(WITH("'Vendor':{'Colour':['red']}"), "unknown-field@Vendor"),
    FINDS(PEAP("'Identiti':'a'"), "unknown-field@WiFi.EAP.Identiti"),
    FINDS(PEAP("'ServerCARefz':[]"), "!near-miss@WiFi.EAP.ServerCARefz"),
    FINDS(PEAP("'SevrerACRefs':[]"), "!near-miss@WiFi.EAP.SevrerACRefs"),
    FINDS(PEAP("'use_system_cas':false"), "!near-miss@WiFi.EAP.use_system_cas"),
    FINDS(PEAP("'DomainMatch':'a'"), "!near-miss@WiFi.EAP.DomainMatch"),
    FINDS(PEAP("'SubjectMatch ':'a'"), "!near-miss@WiFi.EAP.SubjectMatch "),
    FINDS(PEAP("'SubjectMatch':null"), "!wrong-type@WiFi.EAP.SubjectMatch"),
    FINDS(PEAP("'SubjectAlternativeNameMatch':[{'Type':'DNS','Value':'a','Values':['b']}]"),
          "!near-miss@WiFi.EAP.SubjectAlternativeNameMatch[0].Values"),
    FINDS(OPEN("'DomainSuffixMatch':['a']"), "!near-miss@WiFi.DomainSuffixMatch"),
    FINDS(WITH("'Checks':[{'ServerCARefs':['a']}]"), "!near-miss@Checks"),
    FINDS(OPENVPN("'VerifyX590':{}"), "!near-miss@VPN.OpenVPN.VerifyX590"),
    FINDS(OPENVPN("'VerifyX509':{'Name':'a','Typ':'name'}"),
          "!near-miss@VPN.OpenVPN.VerifyX509.Typ"),
    FINDS("'Type':'Ethernet','Ethernet':{'Authentification':'8021X'}",
          "!near-miss@Ethernet.Authentification"),
    {CELLULAR("'ICCID':'89','IMEI':'1'"), "read-only@Cellular.IMEI", "Cellular", "{'ICCID':'89'}"},
    {0},
};

static const Case conditions[] = {
    FINDS("", "!missing-field@Type"),
    FINDS("'Type':'VPN'", "!missing-field@VPN"),
    FINDS(WIFI("'SSID':'x','Security':'WPA3'"), "!missing-field@WiFi.Passphrase"),
    FINDS(WIFI("'SSID':'x','Security':'WPA3-Enterprise_192'"), "!missing-field@WiFi.EAP"),
    FINDS(PEAP("'ClientCertType':'Ref'"), "!missing-field@WiFi.EAP.ClientCertRef"),
    FINDS(WITH("'ProxySettings':{'Type':'PAC'}"), "!missing-field@ProxySettings.PAC"),
    {OPEN("'Passphrase':[]"), "ignored-field@WiFi.Passphrase", "WiFi.Passphrase", "absent"},
    {WITH("'VPN':{'Type':7}"), "ignored-field@VPN", "VPN", "absent"},
    FINDS(EAP("'Outer':'EAP-TLS','Inner':'PAP'"), "ignored-field@WiFi.EAP.Inner"),
    FINDS(EAP("'Outer':'EAP-FAST','AnonymousIdentity':'a'"), ""),
    FINDS(OPENVPN("'Password':'p','OTP':'o'"), ""),
    FINDS(OPENVPN("'UserAuthenticationType':'OTP','Password':'p'"),
          "ignored-field@VPN.OpenVPN.Password"),
    FINDS(IPSEC("'IKEVersion':2,'AuthenticationType':'PSK','Group':'g'"),
          "ignored-field@VPN.IPsec.Group"),
    {"'Remove':true," OPEN(""), "ignored-field@Name ignored-field@Type ignored-field@WiFi", "WiFi",
     "absent"},
    {0},
};

static const Case rules[] = {
    FINDS(WIFI("'Security':'None'"), "!missing-field@WiFi.SSID"),
    FINDS(WIFI("'Security':'None','SSID':''"), "!bad-value@WiFi.SSID"),
    FINDS(WIFI("'Security':'None','SSID':'éééééééééééééééé'"), ""),
    FINDS(WIFI("'Security':'None','SSID':'ééééééééééééééééx'"), "!bad-value@WiFi.SSID"),
    FINDS(OPEN("'HexSSID':'789'"), "!bad-value@WiFi.HexSSID"),
    FINDS(WIFI("'Security':'None','SSID':'zz','HexSSID':'7a7A'"), ""),
    {OPEN("'HexSSID':'79'"), "ssid-mismatch@WiFi.SSID", "WiFi.SSID", "absent"},
    FINDS(WIFI("'SSID':'x','Security':'WEP-PSK','Passphrase':'12345'"), "wep@WiFi.Security"),
    FINDS(EAP("'Outer':'MSCHAPv2'"), "!bad-value@WiFi.EAP.Outer"),
    {PEAP("'Identity':'a'"), "spec-rule@WiFi.EAP.SaveCredentials", "WiFi.EAP.Identity", "'a'"},
    {PEAP("'Identity':'a','Password':'p'"), "", "WiFi.EAP.SaveCredentials", "true"},
    {OPENVPN("'Password':'p'"), "", "VPN.OpenVPN.SaveCredentials", "true"},
    {OPENVPN("'Password':'p','SaveCredentials':false"), "", "VPN.OpenVPN.SaveCredentials", "false"},
    {OPENVPN("'Password':'${PASSWORD}'"), "", "VPN.OpenVPN.SaveCredentials", "absent"},
    {IPSEC("'IKEVersion':2,'AuthenticationType':'PSK','PSK':'k'"), "", "VPN.IPsec.SaveCredentials",
     "true"},
    FINDS(PEAP("'ServerCARefs':[]"), "!bad-value@WiFi.EAP.ServerCARefs"),
    FINDS(PEAP("'ServerCAPEMs':[]"), "spec-rule@WiFi.EAP.ServerCAPEMs"),
    FINDS(PEAP("'ServerCAPEMs':['hunter2']"), "!bad-certificate@WiFi.EAP.ServerCAPEMs[0]"),
    FINDS(PEAP("'ClientCertType':'Pattern','ClientCertPattern':{'IssuerCARef':[]}"),
          "!missing-field@WiFi.EAP.ClientCertPattern"),
    FINDS(IPSEC("'IKEVersion':2,'AuthenticationType':'Cert','ClientCertType':'PKCS11Id',"
                "'ClientCertPKCS11Id':'anything'"),
          "!missing-field@VPN.IPsec.ServerCARefs"),
    FINDS(IPSEC("'IKEVersion':1,'AuthenticationType':'EAP'"), "spec-rule@VPN.IPsec.IKEVersion"),
    FINDS(VPN("'Type':'L2TP-IPsec','L2TP':{},'IPsec':{'IKEVersion':2,'AuthenticationType':'PSK'}"),
          "spec-rule@VPN.IPsec"),
    FINDS("'Type':'VPN','VPN':{'Type':'OpenVPN','OpenVPN':{'ClientCertType':'None'}}",
          "spec-rule@VPN.Host"),
    FINDS(PEER(""), "spec-rule@VPN.WireGuard.Peers[0].Endpoint"),
    FINDS(VPN("'Type':'ARCVPN'"), "!wrong-origin@VPN.Type"),
    FINDS("'Type':'Tether','Tether':{}", "!wrong-origin@Type"),
    FINDS(CELLULAR("'SMDPAddress':'a','SMDSAddress':'b'"), "!conflict@Cellular.SMDSAddress"),
    FINDS(CELLULAR("'APN':{'AccessPointName':'a','LocalizedName':'b'}"),
          "spec-rule@Cellular.APN.Language"),
    {0},
};

static const Case addresses[] = {
    FINDS(STATIC("'IPAddress':'a','RoutingPrefix':32,'Gateway':'g'"), ""),
    FINDS(STATIC("'IPAddress':'a','RoutingPrefix':24"), "!missing-field@StaticIPConfig.Gateway"),
    FINDS(STATIC("'IPAddress':'a','RoutingPrefix':33,'Gateway':'g'"),
          "!out-of-range@StaticIPConfig.RoutingPrefix"),
    FINDS(STATIC("'IPAddress':'a','RoutingPrefix':0,'Gateway':'g'"),
          "out-of-range@StaticIPConfig.RoutingPrefix !missing-field@StaticIPConfig.RoutingPrefix"),
    {STATIC("'IPAddress':'::2','RoutingPrefix':64,'Gateway':'::1'"),
     "spec-rule@StaticIPConfig.Type", "StaticIPConfig.Type", "'IPv6'"},
    FINDS(WITH("'NameServersConfigType':'Static'"), "!missing-field@StaticIPConfig.NameServers"),
    {WITH("'StaticIPConfig':{'IPAddress':'a'}"), "", "StaticIPConfig", "{'IPAddress':'a'}"},
    {0},
};

static const Case older_form[] = {
    {WITH("'IPConfigs':[{'IPAddress':'a','RoutingPrefix':8}]"), "", "IPConfigs",
     "[{'IPAddress':'a','RoutingPrefix':8}]"},
    {WITH("'NameServers':['a'],'SearchDomains':['b']"), "", "NameServers", "['a']"},
    FINDS(WITH("'IPConfigs':[{'IPAddress':'a'}]"), "!missing-field@IPConfigs[0].RoutingPrefix"),
    {WITH("'IPConfigs':[{}],'IPAddressConfigType':'DHCP'"), "read-only@IPConfigs", "IPConfigs",
     "absent"},
    FINDS(WITH("'ipconfigs':[{}],'Source':'User'"), "read-only@ipconfigs read-only@Source"),
    {PEAP("'Inner':'EAP-MSCHAPv2'"), "", "WiFi.EAP.Inner", "'EAP-MSCHAPv2'"},
    {0},
};

static const Case recommended[] = {
    {WITH("'Recommended':['.','Priority','Priority']"), "", "Recommended", "['.','Priority']"},
    {OPEN("'Recommended':['.','EAP','Nope','SignalStrength','autoconnect']"),
     "bad-recommended@WiFi.Recommended[0] bad-recommended@WiFi.Recommended[1] "
     "bad-recommended@WiFi.Recommended[2] bad-recommended@WiFi.Recommended[3] "
     "wrong-case@WiFi.Recommended[4]",
     "WiFi.Recommended", "['AutoConnect']"},
    {WITH("'Recommended':['GUID']"), "bad-recommended@Recommended[0]", "Recommended", "[]"},
    {PEAP("'Recommended':['ServerCARef']"), "", "WiFi.EAP.Recommended", "['ServerCARefs']"},
    FINDS(WIFI("'SSID':'x','Security':'WPA2','Recommended':['Passphrase']"), ""),
    FINDS(WIFI("'SSID':'x','Recommended':['Security']"), "!missing-field@WiFi.Security"),
    FINDS(STATIC("'Recommended':['IPAddress','RoutingPrefix','Gateway']"), ""),
    {0},
};

static void
run_cases(gconstpointer cases)
{
    for (const Case *one = cases; one->members; one++) {
        g_autoptr(OncDocument) document =
            read_policy("{'NetworkConfigurations':[{'GUID':'g','Name':'n',%s}]}", one->members);
        const OncEntry *network;

        g_test_message("%s", one->members);
        assert_findings(document, one->findings);
        network = entry_at(document->networks, 0);
        g_assert_cmpstr(network->guid, ==, "g");
        g_assert_cmpint(network->refused, ==, strchr(one->findings, '!') != NULL);
        if (one->path)
            assert_json(onc_json_lookup(network->value, one->path), one->value);
        ONC_FOREACH (const OncFinding, finding, document->findings)
            g_assert_null(strstr(finding->message, "hunter2"));
    }
}

int
main(int argc, char **argv)
{
    g_test_init(&argc, &argv, NULL);
    g_test_add_data_func("/check/repairs", repairs, run_cases);
    g_test_add_data_func("/check/bad-values", bad_values, run_cases);
    g_test_add_data_func("/check/unknown", unknown_fields, run_cases);
    g_test_add_data_func("/check/conditions", conditions, run_cases);
    g_test_add_data_func("/check/rules", rules, run_cases);
    g_test_add_data_func("/check/addresses", addresses, run_cases);
    g_test_add_data_func("/check/older-form", older_form, run_cases);
    g_test_add_data_func("/check/recommended", recommended, run_cases);
    return g_test_run();
}
