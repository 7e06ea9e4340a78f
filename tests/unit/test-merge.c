#include "base/file.h"
#include "base/text.h"
#include "onc/types.h"
#include "policy/global.h"
#include "translate/draft.h"
#include "translate/merge.h"

/* Single quotes keep the cases readable. */
static json_t *
parse(const char *text)
{
    g_autofree char *quoted = text ? g_strdelimit(g_strdup(text), "'", '"') : NULL;
    json_t *value = quoted ? json_loads(quoted, 0, NULL) : NULL;

    g_assert_true(value || !text);
    return value;
}

static void
assert_equal(const json_t *found, const json_t *expected)
{
    g_autofree char *found_text = onc_json_dump(found, JSON_SORT_KEYS);
    g_autofree char *expected_text = onc_json_dump(expected, JSON_SORT_KEYS);

    g_assert_cmpstr(found_text, ==, expected_text);
}

typedef struct {
    const char *name;
    const char *user_policy;
    const char *device_policy;
    const char *settings;
    const char *global;
    const char *expected;
} Case;

#define WIRED(eap) "{'Type':'Ethernet','Ethernet':{'Authentication':'8021X','EAP':{" eap "}}}"
#define CHOSEN(eap) "{'Ethernet':{'EAP':{" eap "}}}"
#define OWN_APN "{'Cellular':{'APN':{'AccessPointName':'mine'}}}"

static const Case cases[] = {
    {"enforced", NULL, "{'Priority':1}", "{'Priority':2}", NULL, "{'Priority':1}"},
    {"enforced-absent", NULL, "{'Name':'a'}", "{'Priority':2}", NULL, "{'Name':'a'}"},
    {"recommended", NULL, "{'Priority':1,'Name':'a','Recommended':['.','Priority']}",
     "{'Priority':2,'Name':'b'}", NULL, "{'Priority':2,'Name':'a','Recommended':['.','Priority']}"},
    {"cleared", NULL, "{'Priority':1,'Recommended':['Priority']}", "{'Priority':null}", NULL,
     "{'Recommended':['Priority']}"},
    {"own-object-only", NULL, "{'Type':'WiFi','WiFi':{},'Recommended':['WiFi','AutoConnect']}",
     "{'WiFi':{'AutoConnect':true}}", NULL, "{'Type':'WiFi','WiFi':{}}"},
    {"arrays-whole", NULL,
     "{'StaticIPConfig':{'NameServers':['a','b'],'Recommended':['NameServers']}}",
     "{'StaticIPConfig':{'NameServers':['c']}}", NULL,
     "{'StaticIPConfig':{'NameServers':['c'],'Recommended':['NameServers']}}"},
    {"type-stays", NULL, "{'Type':'WiFi','Recommended':['Type']}", "{'Type':'VPN'}", NULL,
     "{'Type':'WiFi'}"},
    {"unused-field-goes", NULL, "{'ProxySettings':{'Type':'PAC','PAC':'u','Recommended':['Type']}}",
     "{'ProxySettings':{'Type':'Direct'}}", NULL,
     "{'ProxySettings':{'Type':'Direct','Recommended':['Type']}}"},
    {"credentials-not-given", NULL, WIRED("'Outer':'PEAP','SaveCredentials':true"),
     CHOSEN("'Identity':'ann','Password':'p'"), NULL,
     WIRED("'Outer':'PEAP','SaveCredentials':true,'Identity':'ann','Password':'p',"
           "'Recommended':['Identity','Password']")},
    {"credentials-given", NULL, WIRED("'Outer':'PEAP','Identity':'i','Password':'q'"),
     CHOSEN("'Identity':'ann','Password':'p'"), NULL,
     WIRED("'Outer':'PEAP','Identity':'i','Password':'q'")},
    {"credentials-not-saved", NULL, WIRED("'Outer':'PEAP','SaveCredentials':false"),
     CHOSEN("'Identity':'ann','Password':'p'"), NULL,
     WIRED("'Outer':'PEAP','SaveCredentials':false,'Identity':'ann','Recommended':['Identity']")},
    {"user-policy-first", "{'Priority':3}", "{'Priority':2,'Metered':true}", NULL, NULL,
     "{'Priority':3}"},
    {"enforced-device-over-recommended-user", "{'Priority':3,'Recommended':['.','Priority']}",
     "{'Priority':2}", "{'Priority':1}", NULL, "{'Priority':2}"},
    {"both-recommend", "{'Priority':3,'Recommended':['Priority']}",
     "{'Priority':2,'Recommended':['Priority']}", NULL, NULL,
     "{'Priority':3,'Recommended':['Priority']}"},
    {"own-apn", NULL, "{'Type':'Cellular','Cellular':{}}", OWN_APN, NULL,
     "{'Type':'Cellular','Cellular':{'APN':{'AccessPointName':'mine'},'Recommended':['APN']}}"},
    {"own-apn-forbidden", NULL, "{'Type':'Cellular','Cellular':{}}", OWN_APN,
     "{'AllowAPNModification':false}", "{'Type':'Cellular','Cellular':{}}"},
    {"assigned-apn", NULL, "{'Type':'Cellular','Cellular':{'APN':{'AccessPointName':'ours'}}}",
     OWN_APN, NULL, "{'Type':'Cellular','Cellular':{'APN':{'AccessPointName':'ours'}}}"},
};

static void
test_case(gconstpointer data)
{
    const Case *test = data;
    g_autoptr(json_t) device_policy = parse(test->device_policy);
    g_autoptr(json_t) settings = parse(test->settings);
    g_autoptr(json_t) global = parse(test->global);
    g_autoptr(json_t) expected = parse(test->expected);
    const OncEntry device_entry = {.value = device_policy};
    OncdDraft draft = {
        .origin = test->user_policy ? ONC_ORIGIN_USER_POLICY : ONC_ORIGIN_DEVICE_POLICY,
        .network = parse(test->user_policy ? test->user_policy : test->device_policy),
        .device_entry = test->user_policy ? &device_entry : NULL,
        .settings = settings,
        .global = global,
    };

    g_assert_cmpint(oncd_draft_merge(&draft), ==, ONCD_VERDICT_READY);
    assert_equal(draft.network, expected);
    json_decref(draft.network);
    json_decref(draft.device_references);
}

static void
test_nothing_to_merge(void)
{
    g_autoptr(json_t) network = parse("{'Priority':1}");
    g_autoptr(json_t) settings = json_object();
    OncdDraft draft = {.network = network, .settings = settings};

    g_assert_cmpint(oncd_draft_merge(&draft), ==, ONCD_VERDICT_READY);
    g_assert_true(draft.network == network);
}

static void
test_editable(void)
{
    g_autoptr(json_t) eap = parse("{'Outer':'PEAP','Identity':'i','Recommended':['Inner']}");
    g_autoptr(json_t) open = parse("{'Security':'None'}");

    g_assert_true(oncd_merge_is_editable(&onc_type_eap, eap, "Inner"));
    g_assert_true(oncd_merge_is_editable(&onc_type_eap, eap, "Password"));
    g_assert_false(oncd_merge_is_editable(&onc_type_eap, eap, "Identity"));
    g_assert_false(oncd_merge_is_editable(&onc_type_eap, eap, "ServerCARefs"));
    g_assert_false(oncd_merge_is_editable(&onc_type_eap, NULL, "Password"));
    g_assert_false(oncd_merge_is_editable(&onc_type_wifi, open, "Passphrase"));
}

static void
test_shared_setting(void)
{
    g_autoptr(json_t) policy = parse("{'GUID':'g','Priority':2,'Recommended':['Priority']}");
    g_autoptr(json_t) settings = parse("{'Priority':1}");
    g_autoptr(json_t) active = parse("{'Priority':1,'ConnectionState':'Connected'}");
    g_autoptr(json_t) expected =
        parse("{'GUID':'g','ConnectionState':'Connected','Priority':{'Active':1,'DevicePolicy':2,"
              "'DeviceEditable':true,'SharedSetting':1,'Effective':'SharedSetting'}}");
    g_autoptr(json_t) found = oncd_merge_augmented(
        &(OncdLayers){.device_policy = policy, .shared_settings = settings, .active = active});

    assert_equal(found, expected);
}

static void
test_masked(void)
{
    g_autoptr(json_t) network =
        parse("{'VPN':{'WireGuard':{'PrivateKey':'hush','Peers':[{'PresharedKey':'hush'}]}},"
              "'WiFi':{'Passphrase':'hush','EAP':{'Password':'hush'}}}");
    g_autoptr(json_t) found =
        oncd_merge_augmented(&(OncdLayers){network, network, network, network, network, NULL});
    g_autofree char *text = onc_json_dump(found, 0);

    g_assert_null(strstr(text, "hush"));
    g_assert_cmpstr(json_string_value(onc_json_lookup(found, "WiFi.Passphrase.UserSetting")), ==,
                    ONC_MASK);
}

static json_t *
read_corpus(const char *name)
{
    g_autofree char *path =
        g_test_build_filename(G_TEST_DIST, "../shared/corpus/chromium", name, NULL);
    g_autoptr(GBytes) bytes = onc_file_read(path, ONC_FILE_ANY_OWNER, NULL);
    g_autoptr(GPtrArray) findings = onc_findings_new();
    json_t *value = bytes ? onc_text_parse(bytes, findings) : NULL;

    g_assert_true(value || !bytes);
    return value;
}

static void
test_chromium(void)
{
    g_autoptr(json_t) expected = read_corpus("augmented_merge.json");
    g_autoptr(json_t) user_policy = read_corpus("older/managed_vpn.onc");
    g_autoptr(json_t) device_policy = read_corpus("device_policy.onc");
    g_autoptr(json_t) settings = read_corpus("user.onc");
    g_autoptr(json_t) active = read_corpus("vpn_active_settings.onc");
    g_autoptr(json_t) found = NULL;

    if (!expected) {
        g_test_skip("there is no corpus at ../shared/corpus");
        return;
    }
    /* Chromium has another mask, and leaves it to its caller to mask the user's secrets. */
    onc_json_set_string(onc_json_lookup(expected, "VPN.IPsec.PSK"), "UserPolicy", ONC_MASK);
    onc_json_set_string(onc_json_lookup(expected, "VPN.IPsec.PSK"), "DevicePolicy", ONC_MASK);
    onc_json_set_string(onc_json_lookup(expected, "VPN.OpenVPN.Password"), "UserSetting", ONC_MASK);
    found = oncd_merge_augmented(
        &(OncdLayers){user_policy, device_policy, settings, NULL, active, NULL});
    assert_equal(found, expected);
}

static void
test_global_findings(void)
{
    static const char *const paths[] = {"AllowCellularSimLock", "AllowTextMessages"};
    g_autoptr(json_t) harmless = parse("{'AllowCellularSimLock':true,'AllowTextMessages':'Unset',"
                                       "'DisableNetworkTypes':['VPN']}");
    g_autoptr(json_t) global =
        parse("{'AllowCellularSimLock':false,'AllowTextMessages':'Suppress'}");
    g_autoptr(GPtrArray) findings = onc_findings_new();

    oncd_global_check(NULL, findings);
    oncd_global_check(harmless, findings);
    g_assert_cmpuint(findings->len, ==, 0);
    oncd_global_check(global, findings);
    g_assert_cmpuint(findings->len, ==, G_N_ELEMENTS(paths));
    for (guint i = 0; i < findings->len; i++)
        g_assert_cmpstr(((OncFinding *) findings->pdata[i])->path, ==, paths[i]);
}

int
main(int argc, char **argv)
{
    g_test_init(&argc, &argv, NULL);
    for (gsize i = 0; i < G_N_ELEMENTS(cases); i++) {
        g_autofree char *path = g_strconcat("/merge/effective/", cases[i].name, NULL);

        g_test_add_data_func(path, &cases[i], test_case);
    }
    g_test_add_func("/merge/nothing-to-merge", test_nothing_to_merge);
    g_test_add_func("/merge/editable", test_editable);
    g_test_add_func("/merge/augmented/shared-setting", test_shared_setting);
    g_test_add_func("/merge/augmented/masked", test_masked);
    g_test_add_func("/merge/augmented/chromium", test_chromium);
    g_test_add_func("/global/findings", test_global_findings);
    return g_test_run();
}
