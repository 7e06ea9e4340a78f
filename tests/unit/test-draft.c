/* The selection of clients, the expansions, and who gets the login password. */
#include <glib/gstdio.h>

#include "mint.h"
#include "pki/store.h"
#include "system/identify.h"
#include "translate/password.h"

typedef struct {
    OncdMachine *machine;
    OncOrigin origin;
    const char *owner;
    json_t *certificates; /* of the next document */
    json_t *tokens;
    const char *chosen; /* JSON that the user lays over the network */

    /* The outcome of the last run(). */
    OncDocument *document;
    OncdDraft draft;
    OncdVerdict verdict;
    GPtrArray *store_findings;
} Fixture;

static void
set_up(Fixture *f, gconstpointer data)
{
    OncdUser *ann;

    mint_file("etc/oncd/oncd.conf", "");
    f->machine = oncd_machine_new(ONCD_MACHINE_LIVE, mint_folder());
    f->machine->now = time(NULL);
    f->certificates = json_array();
    f->tokens = json_array();
    ann = oncd_machine_ensure_user(f->machine, "ann");
    ann->login_id = g_strdup("bobquail");
    ann->login_email = g_strdup("bobquail@example.com");
}

static void
forget_outcome(Fixture *f)
{
    g_clear_pointer(&f->document, onc_document_unref);
    g_clear_pointer(&f->draft.network, json_decref);
    g_clear_pointer(&f->draft.findings, g_ptr_array_unref);
    g_clear_pointer(&f->draft.clients, g_hash_table_unref);
    g_clear_pointer(&f->store_findings, g_ptr_array_unref);
}

static void
tear_down(Fixture *f, gconstpointer data)
{
    forget_outcome(f);
    json_decref(f->certificates);
    json_decref(f->tokens);
    oncd_machine_free(f->machine);
}

static void
act_as(Fixture *f, OncOrigin origin, const char *owner)
{
    f->origin = origin;
    f->owner = owner;
}

/* JSON with single quotes. */
static json_t *
parse(const char *text)
{
    g_autofree char *quoted = g_strdelimit(g_strdup(text), "'", '"');
    json_t *value = json_loads(quoted, 0, NULL);

    g_assert_nonnull(value);
    return value;
}

static void
read_store(Fixture *f)
{
    g_autofree char *folder = oncd_machine_client_folder(f->machine);
    g_autoptr(GPtrArray) previous = f->machine->client_store;

    f->store_findings = onc_findings_new();
    f->machine->client_store = oncd_store_read(folder, f->tokens, previous, f->store_findings);
}

/* `fields` are those of the network, without braces. */
static void
run(Fixture *f, const char *fields)
{
    g_autofree char *network = g_strdup_printf("{'GUID': 'n', 'Name': 'N', %s}", fields);
    g_autoptr(json_t) root = json_pack("{sO s[o]}", "Certificates", f->certificates,
                                       "NetworkConfigurations", parse(network));
    char *text = onc_json_dump(root, 0);
    g_autoptr(GBytes) bytes = g_bytes_new_take(text, strlen(text));
    g_autoptr(json_t) chosen = parse(f->chosen ? f->chosen : "{}");
    const OncEntry *entry;

    forget_outcome(f);
    read_store(f);
    f->document = onc_document_read(bytes, f->origin, NULL, f->machine->now);
    entry = f->document->networks->pdata[0];
    g_assert_false(entry->refused);
    f->draft = (OncdDraft){
        .machine = f->machine,
        .document = f->document,
        .entry = entry,
        .origin = f->origin,
        .owner = f->owner,
        .network = json_deep_copy(entry->value),
        .findings = onc_findings_new(),
        .clients = g_hash_table_new_full(g_str_hash, g_str_equal, g_free,
                                         (GDestroyNotify) oncd_certificate_unref),
    };
    json_object_update_recursive(f->draft.network, chosen);
    f->verdict = oncd_draft_select_clients(&f->draft);
    if (f->verdict == ONCD_VERDICT_READY)
        f->verdict = oncd_draft_expand(&f->draft);
}

static void
run_eap(Fixture *f, const char *outer, const char *fields)
{
    g_autofree char *network = g_strdup_printf(
        "'Type': 'WiFi', 'WiFi': {'SSID': 's', 'Security': 'WPA-EAP', 'EAP': {'Outer': '%s', "
        "'SaveCredentials': true, %s}}",
        outer, fields);

    run(f, network);
}

/* The client that this ClientCertType and the value of its field select, or NULL for waiting. */
static const OncdCertificate *
select_client(Fixture *f, const char *type, const char *value)
{
    g_autofree char *fields =
        g_strdup_printf("'ClientCertType': '%s', 'ClientCert%s': %s", type, type, value);
    const OncdCertificate *client;

    run_eap(f, "EAP-TLS", fields);
    client = g_hash_table_lookup(f->draft.clients, "WiFi.EAP");
    g_assert_cmpint(f->verdict, ==, client ? ONCD_VERDICT_READY : ONCD_VERDICT_WAITING);
    return client;
}

static const char *
pem_of(const OncdCertificate *certificate)
{
    return certificate ? certificate->pem : NULL;
}

#define assert_selects(f, type, value, client)                                                     \
    g_assert_cmpstr(pem_of(select_client(f, type, value)), ==, pem_of(client))

static void
assert_finding(const GPtrArray *findings, const char *code, const char *words)
{
    const OncFinding *finding = onc_findings_find(findings, code);

    g_assert_nonnull(finding);
    g_test_message("%s", finding->message);
    g_assert_nonnull(strstr(finding->message, words));
}

static const char *
store_file(const char *name, const char *text)
{
    g_autofree char *path = g_build_filename(ONCD_CLIENT_DIR, name, NULL);

    return mint_file(path, text);
}

static const OncdCertificate *
store(const char *name, const OncdCertificate *client)
{
    g_autofree char *both = g_strconcat(client->pem, client->key_pem, NULL);

    store_file(name, both);
    return client;
}

static const OncdCertificate *
put_in_token(Fixture *f, const char *token, gboolean needs_pin, const OncdCertificate *client)
{
    g_autofree char *uri = g_strconcat("pkcs11:token=", token, NULL);

    json_array_append_new(f->tokens,
                          json_pack("{ss ss ss ss sb ss}", "uri", uri, "key_uri", uri, "id", "0abc",
                                    "label", token, "needs_pin", needs_pin, "pem", client->pem));
    return client;
}

static void
add_authority(Fixture *f, const char *guid, const OncdCertificate *ca)
{
    json_array_append_new(f->certificates, json_pack("{ss ss ss}", "GUID", guid, "Type",
                                                     "Authority", "X509", ca->pem));
}

static const OncdCertificate *
add_client(Fixture *f, const char *guid, const OncdCertificate *client)
{
    g_autoptr(GBytes) der = mint_pkcs12(client, NULL, "");
    g_autofree char *text = g_base64_encode(g_bytes_get_data(der, NULL), g_bytes_get_size(der));

    json_array_append_new(f->certificates,
                          json_pack("{ss ss ss}", "GUID", guid, "Type", "Client", "PKCS12", text));
    return client;
}

#define ANY_PC "{'Subject': {'CommonName': 'pc'}}"

static void
test_pattern(Fixture *f, gconstpointer data)
{
    const OncdCertificate *ca = MINT("CN=CA,O=Corp", .ca = TRUE);
    const OncdCertificate *real = store("a.pem", MINT("CN=pc,OU=One,OU=Two,L=Oslo,O=Corp", ca));
    const OncdCertificate *namesake = MINT("CN=CA,O=Corp", .ca = TRUE);
    const OncdCertificate *forged =
        store("b.pem", MINT("CN=pc", namesake, .not_before = f->machine->now - 1));

    add_authority(f, "ca", ca);
    add_authority(f, "other", MINT("CN=Other", .ca = TRUE));
    assert_selects(f, "Pattern", "{'Issuer': {'CommonName': 'CA', 'Organization': 'Corp'}}",
                   forged);
    assert_selects(f, "Pattern", "{'IssuerCARef': ['other', 'ca']}", real);
    assert_selects(f, "Pattern", "{'IssuerCARef': ['other']}", NULL);
    assert_selects(f, "Pattern", "{'Subject': {'OrganizationalUnit': 'One', 'Locality': 'Oslo'}}",
                   real);
    assert_selects(f, "Pattern", "{'Subject': {'OrganizationalUnit': 'Two', 'Locality': ''}}",
                   real);
    assert_selects(f, "Pattern", "{'Subject': {'CommonName': 'pc', 'Locality': 'Rome'}}", NULL);
    assert_selects(f, "Pattern", "{'Subject': {'CommonName': 'PC'}}", NULL);
    assert_selects(f, "Pattern",
                   "{'Issuer': {'CommonName': 'pc'}, 'EnrollmentURI': ['chrome-extension://x/y', "
                   "'https://pki.example/']}",
                   NULL);
    assert_finding(f->draft.findings, "no-client-certificate",
                   "{\"Issuer\": {\"CommonName\": \"pc\"}}; enroll at https://pki.example/");
}

static void
test_newest_valid(Fixture *f, gconstpointer data)
{
    gint64 now = f->machine->now;
    const OncdCertificate *old = store("a.pem", MINT("CN=pc", .not_before = now - 9 * DAY));
    const OncdCertificate *own =
        add_client(f, "own", MINT("CN=pc", .not_before = now - DAY, .not_after = now + DAY));
    const OncdCertificate *next = store("z.pem", MINT("CN=pc", .not_before = now + 3 * DAY));

    assert_selects(f, "Pattern", ANY_PC, own);
    f->machine->now = now + 2 * DAY;
    assert_selects(f, "Pattern", ANY_PC, old);
    f->machine->now = now + 3 * DAY;
    assert_selects(f, "Pattern", ANY_PC, next);
    f->machine->now = now - 10 * DAY;
    assert_selects(f, "Pattern", ANY_PC, NULL);
    assert_finding(f->draft.findings, "no-client-certificate", "is not valid before");
    f->machine->now = now + 999 * DAY;
    assert_selects(f, "Pattern", ANY_PC, NULL);
    assert_finding(f->draft.findings, "no-client-certificate", "expired on");
}

static void
test_names_and_ids(Fixture *f, gconstpointer data)
{
    const OncdCertificate *filed = store("wifi.pem", MINT("CN=pc"));
    const OncdCertificate *own = add_client(f, "own", MINT("CN=pc"));
    const OncdCertificate *card = put_in_token(f, "card", TRUE, MINT("CN=pc"));

    assert_selects(f, "ProvisioningProfileId", "'wifi'", filed);
    assert_selects(f, "ProvisioningProfileId", "'own'", own);
    assert_selects(f, "ProvisioningProfileId", "'card'", card);
    assert_selects(f, "ProvisioningProfileId", "'../certificates.d/wifi'", NULL);
    assert_selects(f, "KeyPairAlias", "'wifi'", filed);
    assert_selects(f, "PKCS11Id", "'7:0ABC'", card);
    assert_selects(f, "PKCS11Id", "'7:0a'", NULL);
    assert_selects(f, "Ref", "'own'", own);
}

static void
test_whose_keys(Fixture *f, gconstpointer data)
{
    static const struct {
        OncOrigin origin;
        const char *owner;
        const char *gets;
    } cases[] = {
        {ONC_ORIGIN_DEVICE_POLICY, NULL, "device tpm loose open"},
        {ONC_ORIGIN_IMPORT, NULL, "device tpm loose open"},
        {ONC_ORIGIN_USER_POLICY, "ann", "ann anncard loose"},
        {ONC_ORIGIN_IMPORT, "ann", "ann anncard"},
        {ONC_ORIGIN_IMPORT, "eve", ""},
    };
    static const char *const names[] = {"device", "ann", "bob", "tpm", "anncard", "loose", "open"};

    store("device.pem", MINT("CN=device"));
    store("ann/x.pem", MINT("CN=ann"));
    store("bob/x.pem", MINT("CN=bob"));
    put_in_token(f, "tpm", TRUE, MINT("CN=tpm"));
    put_in_token(f, "anncard", TRUE, MINT("CN=anncard"));
    put_in_token(f, "loose", TRUE, MINT("CN=loose"));
    put_in_token(f, "open", FALSE, MINT("CN=open"));
    store_file("tpm.token", "pkcs11:token=tpm\n");
    store_file("ann/card.token", "pkcs11:token=anncard\n");

    for (gsize i = 0; i < G_N_ELEMENTS(cases); i++) {
        g_autoptr(GString) got = g_string_new(NULL);

        act_as(f, cases[i].origin, cases[i].owner);
        for (gsize n = 0; n < G_N_ELEMENTS(names); n++) {
            g_autofree char *pattern =
                g_strdup_printf("{'Subject': {'CommonName': '%s'}}", names[n]);

            if (select_client(f, "Pattern", pattern))
                g_string_append_printf(got, "%s ", names[n]);
        }
        g_assert_cmpstr(g_strchomp(got->str), ==, cases[i].gets);
    }
}

static void
test_pins(Fixture *f, gconstpointer data)
{
    const char *pin_file = store_file("a.pin", "12 34\n");

    put_in_token(f, "claimed", TRUE, MINT("CN=pc"));
    put_in_token(f, "loose", TRUE, MINT("CN=pc"));
    put_in_token(f, "open", FALSE, MINT("CN=pc"));
    store_file("a.token", "pkcs11:token=claimed");
    store_file("b.token", "pkcs11:token=loose?pin-value=1234");
    g_assert_cmpstr(select_client(f, "ProvisioningProfileId", "'a'")->pin, ==, "12 34");
    g_assert_cmpstr(select_client(f, "ProvisioningProfileId", "'loose'")->pin, ==, NULL);
    g_assert_cmpstr(select_client(f, "ProvisioningProfileId", "'open'")->pin, ==, "");
    assert_finding(f->store_findings, "bad-client-file", "goes into b.pin");

    g_chmod(pin_file, 0644);
    g_assert_cmpstr(select_client(f, "ProvisioningProfileId", "'a'")->pin, ==, NULL);
}

static void
test_renewal(Fixture *f, gconstpointer data)
{
    const OncdCertificate *first = MINT("CN=pc"), *second = MINT("CN=pc");
    const char *path;

    store_file("pc.key", first->key_pem);
    assert_selects(f, "Pattern", ANY_PC, NULL);
    assert_finding(f->store_findings, "bad-client-file", "such as pc.crt");
    store_file("pc.crt", first->pem);
    assert_selects(f, "Pattern", ANY_PC, first);
    g_assert_cmpuint(f->store_findings->len, ==, 0);

    store_file("pc.key", second->key_pem);
    assert_selects(f, "Pattern", ANY_PC, first);
    assert_finding(f->store_findings, "bad-client-file", "belongs to none");
    path = store_file("pc.crt", second->pem);
    assert_selects(f, "Pattern", ANY_PC, second);

    g_unlink(path);
    assert_selects(f, "Pattern", ANY_PC, NULL);
    g_chmod(store_file("pc.crt", second->pem), 0666);
    assert_selects(f, "Pattern", ANY_PC, NULL);
    g_assert_cmpuint(f->store_findings->len, ==, 1);
}

static const char *
identity(Fixture *f)
{
    if (f->verdict != ONCD_VERDICT_READY)
        return NULL;
    return json_string_value(onc_json_lookup(f->draft.network, "WiFi.EAP.Identity"));
}

/* NULL if the network waits. */
static const char *
expand(Fixture *f, const char *text)
{
    g_autofree char *fields = g_strdup_printf("'Identity': '%s'", text);

    run_eap(f, "PEAP", fields);
    return identity(f);
}

static void
test_expansions(Fixture *f, gconstpointer data)
{
    static const char *const cases[][2] = {
        {"${LOGIN_ID}@corp.example.com", "bobquail@corp.example.com"},
        {"X${LOGIN_EMAIL}${LOGIN_ID}X", "Xbobquail@example.combobquailX"},
        {"${LOGIN_ID,3}", "quail"},
        {"${LOGIN_ID,0,3}", "bob"},
        {"${LOGIN_ID , 3 , 99 }", "quail"},
        {"a${LOGIN_ID,99999999999999999999999}", "a"},
        {"${${LOGIN_ID}}", "${bobquail}"},
    };
    static const char *const unchanged[] = {
        "${LOGIN_IDX}",    "${login_id}",        "${LOGIN_ID",  "${LOGIN_ID,}",
        "${LOGIN_ID,-1}",  "${LOGIN_ID,1,2,3}",  "${PASSWORD}", "${LOGIN_ID,2o}",
        "${CERT_SAN_UPN}", "${DEVICE_ASSET_ID}", "${",
    };

    act_as(f, ONC_ORIGIN_USER_POLICY, "ann");
    for (gsize i = 0; i < G_N_ELEMENTS(cases); i++)
        g_assert_cmpstr(expand(f, cases[i][0]), ==, cases[i][1]);
    for (gsize i = 0; i < G_N_ELEMENTS(unchanged); i++) {
        g_assert_cmpstr(expand(f, unchanged[i]), ==, unchanged[i]);
        assert_finding(f->draft.findings, "not-expanded", unchanged[i]);
    }

    run_eap(f, "PEAP", "'AnonymousIdentity': '${LOGIN_EMAIL,8}', 'Password': '${LOGIN_ID}'");
    g_assert_cmpstr(json_string_value(onc_json_lookup(f->draft.network, "WiFi.EAP.Password")), ==,
                    "${LOGIN_ID}");
    g_assert_cmpstr(
        json_string_value(onc_json_lookup(f->draft.network, "WiFi.EAP.AnonymousIdentity")), ==,
        "@example.com");
}

static void
test_device_values(Fixture *f, gconstpointer data)
{
    g_autoptr(GString) many = g_string_new(NULL);

    mint_file("sys/class/dmi/id/product_serial", "To Be Filled By O.E.M.\n");
    mint_file("sys/class/dmi/id/chassis_asset_tag", "0000-0000\n");
    oncd_machine_identify_device(f->machine);
    g_assert_null(expand(f, "${DEVICE_SERIAL_NUMBER}"));
    assert_finding(f->draft.findings, "unknown-value", "SerialNumber");
    g_assert_null(expand(f, "${DEVICE_ASSET_ID}"));

    mint_file("sys/firmware/devicetree/base/serial-number", "tree-7");
    mint_file("sys/class/dmi/id/chassis_asset_tag", " Åse-1 \n");
    oncd_machine_identify_device(f->machine);
    g_assert_cmpstr(expand(f, "${DEVICE_SERIAL_NUMBER} ${DEVICE_ASSET_ID,0,2}"), ==, "tree-7 Ås");

    g_key_file_set_string(f->machine->config, "Device", "SerialNumber", "${DEVICE_ASSET_ID}");
    oncd_machine_identify_device(f->machine);
    g_assert_cmpstr(expand(f, "${DEVICE_SERIAL_NUMBER}"), ==, "${DEVICE_ASSET_ID}");
    g_assert_cmpstr(expand(f, "${LOGIN_ID}"), ==, "${LOGIN_ID}");
    assert_finding(f->draft.findings, "not-expanded", "only in user policy");

    for (int i = 0; i < 101; i++)
        g_string_append(many, "${DEVICE_ASSET_ID,9}");
    g_assert_cmpstr(expand(f, many->str), ==, "${DEVICE_ASSET_ID,9}");
}

static void
assert_login(Fixture *f, const char *name, const char *id, const char *email)
{
    OncdUser *user = oncd_machine_ensure_user(f->machine, name);

    oncd_machine_identify_user(f->machine, user);
    g_assert_cmpstr(user->login_id, ==, id);
    g_assert_cmpstr(user->login_email, ==, email);
}

static void
test_login_values(Fixture *f, gconstpointer data)
{
    assert_login(f, "ann", "ann", NULL);
    assert_login(f, "joe@ad.example", "joe", "joe@ad.example");
    g_key_file_set_string(f->machine->config, "Login", "Domain", "example.org");
    assert_login(f, "ann", "ann", "ann@example.org");
    mint_file(ONCD_ACCOUNTS_SERVICE_DIR "/ann", "[User]\nEmail=ann.lee@corp.example\n");
    assert_login(f, "ann", "ann.lee", "ann.lee@corp.example");
    mint_file(ONCD_ACCOUNTS_SERVICE_DIR "/ann", "[User]\nEmail=a\\nb@corp.example\n");
    assert_login(f, "ann", "ann", "ann@example.org");
}

#define BY_PATTERN "'ClientCertType': 'Pattern', 'ClientCertPattern': "

static void
test_client_values(Fixture *f, gconstpointer data)
{
    act_as(f, ONC_ORIGIN_USER_POLICY, "ann");
    store("ann/a.pem", MINT("CN=bobquail", .email = "b@mail.example", .upn = "b@ad.example"));
    store("ann/b.pem", MINT("CN=pc"));
    run_eap(f, "EAP-TLS",
            BY_PATTERN "{'Subject': {'CommonName': '${LOGIN_ID}'}}, 'Identity': "
                       "'${CERT_SAN_EMAIL} ${CERT_SAN_UPN} ${CERT_SUBJECT_COMMON_NAME,3}'");
    g_assert_cmpstr(identity(f), ==, "b@mail.example b@ad.example quail");
    run_eap(f, "EAP-TLS", BY_PATTERN ANY_PC ", 'Identity': '${CERT_SAN_UPN}'");
    g_assert_cmpint(f->verdict, ==, ONCD_VERDICT_WAITING);
    assert_selects(f, "Pattern", "{'Subject': {'CommonName': '${LOGIN_ID,50}'}}", NULL);
}

static void
test_import_limit(Fixture *f, gconstpointer data)
{
    const OncdCertificate *ca = MINT("CN=CA", .ca = TRUE);

    act_as(f, ONC_ORIGIN_IMPORT, "ann");
    for (guint count = 1; count <= 65; count++) {
        g_autofree char *guid = g_strdup_printf("ca-%u", count);

        add_authority(f, guid, ca);
        if (count < 64)
            continue;
        run_eap(f, "EAP-TLS", BY_PATTERN ANY_PC);
        g_assert_cmpint(f->verdict, ==, count == 64 ? ONCD_VERDICT_WAITING : ONCD_VERDICT_REFUSED);
    }
    act_as(f, ONC_ORIGIN_DEVICE_POLICY, NULL);
    assert_selects(f, "Pattern", ANY_PC, NULL);
}

static void
test_check_assumes(Fixture *f, gconstpointer data)
{
    f->machine->kind = ONCD_MACHINE_ANY;
    act_as(f, ONC_ORIGIN_USER_POLICY, NULL);
    run_eap(f, "EAP-TLS", BY_PATTERN ANY_PC ", 'Identity': '${LOGIN_ID}/${CERT_SAN_UPN}'");
    g_assert_cmpstr(identity(f), ==, "user/user@example.com");
    g_assert_nonnull(
        ((OncdCertificate *) g_hash_table_lookup(f->draft.clients, "WiFi.EAP"))->key_pem);
    assert_finding(f->draft.findings, "needs-client-certificate", "\"pc\"");
    assert_finding(f->draft.findings, "needs-value", "${LOGIN_ID}");
    g_assert_null(onc_findings_first(f->draft.findings, ONC_SEVERITY_WARNING));
}

static gboolean
is_due(Fixture *f)
{
    gboolean due = oncd_password_is_due(f->draft.entry->value, f->draft.network);

    g_assert_cmpint(due, ==, !onc_findings_find(f->draft.findings, "password-withheld"));
    return due;
}

#define ASKS "'Password': '${PASSWORD}', "
#define PINNED "'ServerCARefs': ['ca'], 'UseSystemCAs': false"
#define L2TP(ipsec)                                                                                \
    "'Type': 'VPN', 'VPN': {'Type': 'L2TP-IPsec', 'Host': 'h', 'L2TP': {" ASKS                     \
    "'Username': 'u'}, 'IPsec': {'IKEVersion': 1, 'AuthenticationType': 'PSK'" ipsec "}}"

static void
test_password(Fixture *f, gconstpointer data)
{
    static const struct {
        const char *outer;
        const char *fields;
        const char *chosen;
        gboolean due;
    } cases[] = {
        {"PEAP", ASKS PINNED, NULL, TRUE},
        {"EAP-TTLS", ASKS "'DomainSuffixMatch': ['radius.example']", NULL, TRUE},
        {"PEAP", ASKS "'ServerCARefs': ['ca']", NULL, FALSE},
        {"PEAP", ASKS "'SubjectMatch': 'radius.example'", NULL, FALSE},
        {"PEAP", ASKS "'UseSystemCAs': false, 'DomainSuffixMatch': ['a.example']", NULL, FALSE},
        {"LEAP", ASKS "'Identity': 'u'", NULL, FALSE},
        {"PEAP", PINNED ", 'Recommended': ['Password']",
         "{'WiFi': {'EAP': {'Password': '${PASSWORD}'}}}", FALSE},
        {"PEAP", ASKS "'DomainSuffixMatch': ['a.example'], 'Recommended': ['DomainSuffixMatch']",
         "{'WiFi': {'EAP': {'DomainSuffixMatch': ['mine.example']}}}", FALSE},
    };

    add_authority(f, "ca", MINT("CN=CA", .ca = TRUE));
    act_as(f, ONC_ORIGIN_USER_POLICY, "ann");
    for (gsize i = 0; i < G_N_ELEMENTS(cases); i++) {
        g_test_message("%s", cases[i].fields);
        f->chosen = cases[i].chosen;
        run_eap(f, cases[i].outer, cases[i].fields);
        g_assert_cmpint(is_due(f), ==, cases[i].due);
    }
    f->chosen = NULL;
    run(f, L2TP(", 'PSK': 'shared', 'SaveCredentials': true"));
    g_assert_true(is_due(f));
    run(f, L2TP(""));
    g_assert_false(is_due(f));

    act_as(f, ONC_ORIGIN_IMPORT, "ann");
    run_eap(f, "PEAP", ASKS PINNED);
    assert_finding(f->draft.findings, "password-withheld", "only networks of user policy");
}

#define ADD(name, test) g_test_add(name, Fixture, NULL, set_up, test, tear_down)

int
main(int argc, char **argv)
{
    g_test_init(&argc, &argv, NULL);
    ADD("/select/pattern", test_pattern);
    ADD("/select/newest-valid", test_newest_valid);
    ADD("/select/names-and-ids", test_names_and_ids);
    ADD("/select/whose-keys", test_whose_keys);
    ADD("/select/pins", test_pins);
    ADD("/select/renewal", test_renewal);
    ADD("/select/import-limit", test_import_limit);
    ADD("/expand/forms", test_expansions);
    ADD("/expand/device", test_device_values);
    ADD("/expand/login", test_login_values);
    ADD("/expand/client", test_client_values);
    ADD("/expand/check", test_check_assumes);
    ADD("/password/who-gets-it", test_password);
    return g_test_run();
}
