#include "common/common.h"
#include "preview.h"

#define WIRED(eap) "'Type': 'Ethernet', 'Ethernet': {'Authentication': '8021X', 'EAP': {" eap "}}"
#define USER "'Identity': 'ann', 'SaveCredentials': true"
#define PINNED "'ServerCARefs': ['ca'], 'UseSystemCAs': false"
#define PHASE2(auth, autheap) "802-1x.phase2-auth=" auth " 802-1x.phase2-autheap=" autheap

#define X16 "xxxxxxxxxxxxxxx."
#define X128 X16 X16 X16 X16 X16 X16 X16 X16

static Preview *
preview_with_certificates(void)
{
    Preview *preview = preview_new();

    preview_add_certificate(preview, "ca", "Authority");
    preview_add_certificate(preview, "carol", "Client");
    return preview;
}

static void
test_methods(void)
{
    static const PreviewCase cases[] = {
        {"'Outer': 'PEAP'", "", "802-1x.eap=peap; " PHASE2("", "mschapv2")},
        {"'Outer': 'PEAP', 'Inner': 'MSCHAPv2'", "", PHASE2("mschapv2", "")},
        {"'Outer': 'PEAP', 'Inner': 'EAP-MSCHAPv2'", "", PHASE2("mschapv2", "")},
        {"'Outer': 'PEAP', 'Inner': 'GTC'", "", PHASE2("gtc", "")},
        {"'Outer': 'PEAP', 'Inner': 'MD5'", "", PHASE2("md5", "")},
        {"'Outer': 'PEAP', 'Inner': 'PAP'", "unsupported", NULL},
        {"'Outer': 'EAP-TTLS'", "approximated", "802-1x.eap=ttls; " PHASE2("", "mschapv2")},
        {"'Outer': 'EAP-TTLS', 'Inner': 'PAP'", "", PHASE2("pap", "")},
        {"'Outer': 'EAP-TTLS', 'Inner': 'MSCHAPv2'", "", PHASE2("mschapv2", "")},
        {"'Outer': 'EAP-TTLS', 'Inner': 'GTC'", "", PHASE2("", "gtc")},
        {"'Outer': 'EAP-FAST'", "", "802-1x.eap=fast; 802-1x.phase1-fast-provisioning=2"},
        {"'Outer': 'EAP-FAST', 'Inner': 'GTC'", "approximated", PHASE2("gtc", "")},
        {"'Outer': 'EAP-FAST', 'Inner': 'CHAP'", "unsupported", NULL},
        {"'Outer': 'EAP-TLS'", "client-certificate-needed", NULL},
        {"'Outer': 'LEAP'", "unsupported-server-check", NULL},
        {"'Outer': 'EAP-PWD'", "unsupported-server-check", NULL},
        {"'Outer': 'PEAP', 'TLSVersionMin': '1.0'", "", "802-1x.phase1-auth-flags="},
        {"'Outer': 'PEAP', 'TLSVersionMin': '1.1'", "", "802-1x.phase1-auth-flags=1"},
        {"'Outer': 'PEAP', 'TLSVersionMin': '1.2', 'TLSVersionMax': '1.2'", "",
         "802-1x.phase1-auth-flags=19"},
        {"'Outer': 'PEAP', 'TLSVersionMin': '1.2', 'TLSVersionMax': '1.1'", "obsolete-tls conflict",
         NULL},
        {"'Outer': 'EAP-SIM'", "unsupported", NULL},
        {"'Outer': 'EAP-AKA'", "unsupported", NULL},
        {"'Outer': 'PEAP', 'TLSVersionMax': '1.2'", "", "802-1x.phase1-auth-flags=16"},
        {"'Outer': 'PEAP', 'TLSVersionMax': '1.1'", "obsolete-tls", "802-1x.phase1-auth-flags=84"},
        {"'Outer': 'PEAP', 'TLSVersionMax': '1.0'", "obsolete-tls", "802-1x.phase1-auth-flags=54"},
    };
    g_autoptr(Preview) preview = preview_with_certificates();

    preview_assert_cases(preview, WIRED(USER ", " PINNED ", *"), cases);
    preview_network(preview, WIRED(USER ", 'Outer': 'LEAP'"));
    preview_assert_values(preview, "802-1x.eap=leap; 802-1x.system-ca-certs=");
    g_assert_cmpstr(preview_codes(preview, ONC_SEVERITY_WARNING), ==, "no-server-check");
    preview_network(preview, WIRED(USER ", 'Outer': 'EAP-PWD'"));
    preview_assert_values(preview, "802-1x.eap=pwd; 802-1x.system-ca-certs=");
    g_assert_cmpstr(preview_codes(preview, ONC_SEVERITY_WARNING), ==, "");
    g_assert_cmpuint(preview->document->extensions->len, ==, 1);
}

static void
test_server_checks(void)
{
    static const PreviewCase cases[] = {
        {"'UseSystemCAs': false", "no-server-check", "802-1x.ca-cert= 802-1x.system-ca-certs="},
        {"'UseSystemCAs': false, 'SubjectMatch': 'a'", "no-server-check", "802-1x.subject-match=a"},
        {"'UseSystemCAs': true", "no-name-check", "802-1x.ca-cert= 802-1x.system-ca-certs=true"},
        {"'ServerCARefs': ['ca']", "no-name-check", "802-1x.system-ca-certs="},
        {"'SubjectMatch': '', 'DomainSuffixMatch': []", "no-name-check", "802-1x.subject-match="},
        {"'SubjectMatch': 'CN=a.org'", "weak-name-check", "802-1x.subject-match=CN=a.org"},
        {PINNED ", 'SubjectMatch': 'a.org'", "weak-name-check", "802-1x.subject-match=a.org"},
        {"'SubjectMatch': 'O=A', 'DomainSuffixMatch': ['a.org']", "", "802-1x.subject-match=O=A"},
        {"'DomainSuffixMatch': ['a.org', 'b.org']", "", "802-1x.domain-suffix-match=a.org;b.org"},
        {"'DomainSuffixMatch': ['a.org;com']", "bad-server-name", NULL},
        {"'DomainSuffixMatch': ['']", "bad-server-name", NULL},
        {"'DomainSuffixMatch': ['.a.org']", "bad-server-name", "802-1x.domain-suffix-match=.a.org"},
        {"'DomainSuffixMatch': ['" X128 "a', '" X128 "b']", "too-long", NULL},
        {"'SubjectMatch': '" X128 X128 "'", "too-long", NULL},
        {"'SubjectAlternativeNameMatch': [{'Type': 'DNS', 'Value': 'a.org'}, "
         "{'Type': 'EMAIL', 'Value': 'b@a.org'}]",
         "", "802-1x.altsubject-matches=DNS:a.org;EMAIL:b@a.org;"},
        {"'SubjectAlternativeNameMatch': [{'Type': 'DNS', 'Value': 'a;DNS:b'}]", "bad-server-name",
         NULL},
    };
    g_autoptr(Preview) preview = preview_with_certificates();

    preview_assert_cases(preview, WIRED("'Outer': 'PEAP', " USER ", *"), cases);
}

static void
test_bundles(void)
{
    g_autoptr(Preview) preview = preview_new();
    const char *first = preview_add_certificate(preview, "first", "Authority");
    const char *second = preview_add_certificate(preview, "second", "Authority");
    g_autofree char *both = g_strconcat(second, first, NULL);
    g_autofree char *escaped = g_strescape(first, NULL);

    preview_network(preview, WIRED("'Outer': 'PEAP', 'UseSystemCAs': false, "
                                   "'ServerCARefs': ['second', 'first', 'second']"));
    const OncdFile *file = preview_file(preview, preview_value(preview, 0, "802-1x.ca-cert"));
    g_assert_cmpstr(file->text, ==, both);
    g_assert_cmpint(file->flags, ==, ONCD_FILE_PUBLIC);

    preview_network(preview, WIRED("'Outer': 'PEAP', 'ServerCAPEMs': ['%s']"), escaped);
    file = preview_file(preview, preview_value(preview, 0, "802-1x.ca-cert"));
    g_assert_cmpstr(file->text, ==, first);
    g_assert_cmpint(file->flags, ==, ONCD_FILE_WITH_SYSTEM_CAS);
}

static void
test_credentials(void)
{
    static const struct {
        const char *members;
        const char *code;
        const char *values;
    } cases[] = {
        {USER ", 'Password': 'secret', 'AnonymousIdentity': '@a.org'", NULL,
         "802-1x.identity=ann 802-1x.anonymous-identity=@a.org 802-1x.password=secret "
         "802-1x.password-flags="},
        {USER, "password-needed", "802-1x.password= 802-1x.password-flags=1"},
        {USER ", 'Password': '${PASSWORD}'", NULL, "802-1x.password= 802-1x.password-flags=3"},
        {USER ", 'Password': '${PASSWORD}x'", NULL, "802-1x.password=${PASSWORD}x"},
        {"'Identity': 'ann', 'Password': 'secret'", NULL,
         "802-1x.password=secret 802-1x.password-flags="},
        {"'Identity': 'ann', 'Password': ''", NULL, "802-1x.password= 802-1x.password-flags=3"},
        {"'Identity': 'ann', 'Password': 'secret', 'SaveCredentials': false", "password-not-saved",
         "802-1x.password= 802-1x.password-flags=3"},
        {"'Identity': ''", "identity-needed",
         "802-1x.identity=" ONCD_IDENTITY_PLACEHOLDER " 802-1x.password-flags=3"},
    };
    g_autoptr(Preview) preview = preview_with_certificates();

    for (guint i = 0; i < G_N_ELEMENTS(cases); i++) {
        preview_network(preview, WIRED("'Outer': 'PEAP', " PINNED ", %s"), cases[i].members);
        preview_assert_values(preview, cases[i].values);
        if (cases[i].code)
            g_assert_nonnull(onc_findings_find(preview->findings, cases[i].code));
        else
            g_assert_null(onc_findings_find(preview->findings, "password-needed"));
    }
    g_assert_null(
        preview_network(preview, WIRED("'Outer': 'PEAP', " USER ", 'Password': '" X128 X128 "'")));
    g_assert_cmpstr(preview_codes(preview, ONC_SEVERITY_ERROR), ==, "too-long");
}

static void
test_client_certificate(void)
{
    g_autoptr(Preview) preview = preview_with_certificates();

    preview_network(preview, WIRED("'Outer': 'EAP-TLS', 'ClientCertType': 'Ref', "
                                   "'ClientCertRef': 'carol', " PINNED));
    g_assert_cmpstr(preview_codes(preview, ONC_SEVERITY_INFO), ==, "identity-from-certificate");
    preview_assert_values(preview, "802-1x.identity=carol 802-1x.private-key-password-flags=4");

    const OncdFile *key = preview_file(preview, preview_value(preview, 0, "802-1x.private-key"));
    const OncdFile *leaf = preview_file(preview, preview_value(preview, 0, "802-1x.client-cert"));
    g_assert_cmpint(key->flags, ==, ONCD_FILE_SECRET);
    g_assert_nonnull(strstr(key->text, "BEGIN PRIVATE KEY"));
    g_assert_null(strstr(leaf->text, "PRIVATE KEY"));
}

static void
set_facts(Preview *preview, const char *members)
{
    json_object_set_new(preview->machine->facts, "supplicant", preview_json("{%s}", members));
}

static void
test_private_bundles(void)
{
    static const struct {
        const char *facts;
        OncOrigin origin;
        const char *members;
        const char *codes;
    } cases[] = {
#define TWO "'ServerCARefs': ['ca', 'other'], 'UseSystemCAs': false"
#define BLOBS(bundles) "'private_blobs': true, 'wpa': {'blob_bundles': " bundles "}"
        {BLOBS("false"), ONC_ORIGIN_IMPORT, TWO, "first-ca-only"},
        {BLOBS("false"), ONC_ORIGIN_IMPORT, "'ServerCARefs': ['ca']", "first-ca-only"},
        {BLOBS("false"), ONC_ORIGIN_IMPORT, PINNED, ""},
        {BLOBS("false"), ONC_ORIGIN_IMPORT, "'UseSystemCAs': true", ""},
        {BLOBS("false"), ONC_ORIGIN_DEVICE_POLICY, TWO, ""},
        {BLOBS("true"), ONC_ORIGIN_IMPORT, TWO, ""},
        {"'private_blobs': false, 'wpa': {'blob_bundles': false}", ONC_ORIGIN_IMPORT, TWO, ""},
    };
    g_autoptr(Preview) preview = preview_with_certificates();

    preview_add_certificate(preview, "other", "Authority");
    for (guint i = 0; i < G_N_ELEMENTS(cases); i++) {
        set_facts(preview, cases[i].facts);
        preview->origin = cases[i].origin;
        preview_network(preview,
                        WIRED("'Outer': 'PEAP', 'DomainSuffixMatch': ['a.org'], " USER ", %s"),
                        cases[i].members);
        g_assert_cmpstr(preview_codes(preview, ONC_SEVERITY_WARNING), ==, cases[i].codes);
    }
}

#define WIRELESS(eap)                                                                              \
    "'Type': 'WiFi', 'WiFi': {'SSID': 'n', 'Security': 'WPA-EAP', 'EAP': {" eap "}}"
#define PEAP "'Outer': 'PEAP', 'Inner': 'GTC', "
#define NAMES(first, second)                                                                       \
    "'SubjectAlternativeNameMatch': [{'Type': 'DNS', 'Value': '" first "'}, {'Type': 'DNS', "      \
    "'Value': '" second "'}, {'Type': 'URI', 'Value': 'https://a.org/'}]"

static void
test_iwd(void)
{
    static const PreviewCase cases[] = {
        {PEAP PINNED, "", PHASE2("gtc", "")},
        {"'Outer': 'PEAP', " PINNED, "approximated", PHASE2("mschapv2", "")},
        {"'Outer': 'EAP-FAST', " PINNED, "unsupported", NULL},
        {"'Outer': 'LEAP'", "no-server-check unsupported", NULL},
        {PEAP PINNED ", 'TLSVersionMin': '1.2'", "unsupported-server-check", NULL},
        {"'Outer': 'EAP-PWD'", "", "802-1x.eap=pwd;"},
        {PEAP PINNED ", 'TLSVersionMax': '1.2'", "not-applied", PHASE2("gtc", "")},
        {PEAP "'DomainSuffixMatch': ['a.org']", "",
         "802-1x.system-ca-certs= 802-1x.domain-suffix-match=a.org 802-1x.domain-match=a.org"},
        {PEAP "'DomainSuffixMatch': ['a.org'], 'UseSystemCAs': false",
         "no-server-check unsupported-server-check", NULL},
        {PEAP "'DomainSuffixMatch': ['a.org'], 'SubjectMatch': 'O=A'", "unsupported-server-check",
         NULL},
        {PEAP NAMES("a.org", "b.org"), "approximated",
         "802-1x.altsubject-matches= 802-1x.domain-match=a.org;b.org"},
        {PEAP NAMES("r.a.org", "ra.org") ", 'DomainSuffixMatch': ['A.org']", "approximated",
         "802-1x.domain-suffix-match= 802-1x.domain-match=r.a.org"},
        {PEAP NAMES("*.a.org", "b.org") ", 'DomainSuffixMatch': ['a.org']",
         "unsupported-server-check", NULL},
        {"'Outer': 'EAP-TLS', 'ClientCertType': 'Ref', 'ClientCertRef': 'carol', " PINNED,
         "unsupported", NULL},
    };
    g_autoptr(Preview) preview = preview_with_certificates();

    set_facts(preview, "'iwd': true");
    preview_assert_cases(preview, WIRELESS(USER ", *"), cases);

    preview->origin = ONC_ORIGIN_IMPORT;
    preview_network(preview, WIRELESS(PEAP USER ", " PINNED));
    g_assert_cmpstr(preview_codes(preview, ONC_SEVERITY_WARNING), ==, "needs-all-users");
    preview_network(preview, WIRED("'Outer': 'EAP-FAST', " USER ", " PINNED));
    g_assert_cmpstr(preview_codes(preview, ONC_SEVERITY_WARNING), ==, "");
}

static void
test_wpa_supplicant(void)
{
    static const PreviewCase cases[] = {
        {"'Outer': 'PEAP', " PINNED, "", "802-1x.eap=peap;"},
        {"'Outer': 'EAP-FAST', " PINNED, "unsupported", NULL},
        {"'Outer': 'LEAP'", "no-server-check", "802-1x.eap=leap;"},
    };
    g_autoptr(Preview) preview = preview_with_certificates();

    set_facts(preview, "'wpa': {'installed': true, 'fast': false, 'leap': true, 'tokens': false}");
    preview_assert_cases(preview, WIRED(USER ", *"), cases);

    set_facts(preview, "'wpa': {'installed': false}");
    preview_network(preview, WIRED(PEAP USER ", " PINNED));
    g_assert_cmpstr(preview_codes(preview, ONC_SEVERITY_WARNING), ==, "supplicant-missing");
    preview_network(preview, WIRELESS(PEAP USER ", " PINNED));
    g_assert_cmpstr(preview_codes(preview, ONC_SEVERITY_WARNING), ==, "supplicant-missing");
}

int
main(int argc, char **argv)
{
    g_test_init(&argc, &argv, NULL);
    g_test_add_func("/eap/methods", test_methods);
    g_test_add_func("/eap/server-checks", test_server_checks);
    g_test_add_func("/eap/bundles", test_bundles);
    g_test_add_func("/eap/credentials", test_credentials);
    g_test_add_func("/eap/client-certificate", test_client_certificate);
    g_test_add_func("/eap/private-bundles", test_private_bundles);
    g_test_add_func("/eap/iwd", test_iwd);
    g_test_add_func("/eap/wpa-supplicant", test_wpa_supplicant);
    return g_test_run();
}
