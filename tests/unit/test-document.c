/* A file as a whole. What takes real certificates is in tests/cli/test_references.py. */
#include "reading.h"

#define NET(guid, more) "{'GUID':'" guid "','Name':'n','Type':'Ethernet','Ethernet':{}," more "}"
#define NETWORKS(list) "'NetworkConfigurations':[" list "]"
#define MOBILE(members) "{'GUID':'m','Name':'n','Type':'Cellular','Cellular':{" members "}}"
#define APNS "'AdminAPNList':[{'Id':'x','AccessPointName':'1'},{'Id':'y','AccessPointName':'2'}]"

static void
test_top_level(void)
{
    static const struct {
        const char *text;
        const char *findings;
        int networks; /* -1 if the file is refused */
    } cases[] = {
        {"{}", "", 0},
        {"{'$schema':'onc.json','Comment':'x'," NETWORKS(NET("a", "")) "}", "unknown-field@Comment",
         1},
        {"{'openNetworkConfiguration':{" NETWORKS(NET("a", "")) "}}", "", 1},
        {"{'openNetworkConfiguration':{" NETWORKS(NET("a", "")) "},'b':1}", "unknown-field@", 1},
        {"{'networkconfigurations':" NET("a", "") "}",
         "wrong-case@networkconfigurations converted@NetworkConfigurations", 1},
        {"{'Certificates':null}", "converted@Certificates", 0},
        {"", "!empty@", -1},
        {"{'openNetworkConfiguration':'{}'}", "!wrong-type@openNetworkConfiguration", -1},
        {"{'Type':'Unencrypted'}", "!bad-value@Type", -1},
        {"{'Certificates':7," NETWORKS(NET("a", "")) "}", "!wrong-type@Certificates", -1},
        {NET("a", ""), "!not-a-document@", -1},
        {"{'NetworkConfiguration':[]}", "!near-miss@NetworkConfiguration", -1},
        {"{'Certificate':[]}", "!near-miss@Certificate", -1},
        {"{'GlobalNetworkConfig':{}}", "!near-miss@GlobalNetworkConfig", -1},
        {"{'Lans':[" NET("a", "") "]}", "!near-miss@Lans", -1},
        {"{'Policy':{" NETWORKS("") "}}", "!near-miss@Policy", -1},
    };

    for (gsize i = 0; i < G_N_ELEMENTS(cases); i++) {
        g_autoptr(OncDocument) document = read_policy("%s", cases[i].text);

        assert_findings(document, cases[i].findings);
        g_assert_cmpint(document->refused, ==, cases[i].networks < 0);
        g_assert_cmpint(document->networks->len, ==, MAX(cases[i].networks, 0));
    }
}

static void
test_failure_is_per_entry(void)
{
    g_autoptr(OncDocument) document =
        read_policy("{'Certificates':[{'GUID':'c','Remove':true},{'GUID':'c','Remove':true}],"
                    "'NetworkConfigurations':[%s,%s,7,%s,%s,{'GUID':'d','Remove':true}]}",
                    NET("a", "'Priority':[]"), NET("a", ""), NET("", ""), NET("c", ""));
    static const char *const guids[] = {"a", NULL, NULL, NULL, "c", "d"};

    assert_findings(document, "!duplicate-guid@Certificates[1].GUID !wrong-type@Priority "
                              "!duplicate-guid@NetworkConfigurations[1].GUID "
                              "!wrong-type@NetworkConfigurations[2] "
                              "!bad-value@NetworkConfigurations[3].GUID "
                              "spec-rule@NetworkConfigurations[4].GUID");
    for (guint i = 0; i < G_N_ELEMENTS(guids); i++) {
        const OncEntry *entry = entry_at(document->networks, i);

        g_assert_cmpstr(entry->guid, ==, guids[i]);
        g_assert_cmpint(entry->refused, ==, i < 4);
        g_assert_cmpint(entry->remove, ==, i == 5);
    }
    g_assert_cmpstr(onc_json_string(entry_at(document->networks, 0)->value, "Type"), ==,
                    "Ethernet");
    g_assert_null(onc_document_certificate(document, "c"));
}

static void
test_suggestions(void)
{
    g_autoptr(OncDocument) document = read_policy(
        "{'Certificates':[{'GUID':'{ca-1}','Remove':true}],'NetworkConfigurations':[{'GUID':'g',"
        "'Name':'Office','Type':'WiFi','WiFi':{'SSID':'x','AutoConect':true,'Security':'WPA-EAP',"
        "'EAP':{'Outer':'TTLS','ServerCARefz':[],'ServerCARefs':['ca-1']}}},{'GUID':'h','Name':'n',"
        "'Type':'Wi-Fi'}]}");
    const OncFinding *last = document->findings->pdata[document->findings->len - 1];

    assert_mentions(document, "unknown-field", "did you mean AutoConnect?");
    assert_mentions(document, "near-miss", "did you mean ServerCARefs?");
    assert_mentions(document, "bad-value", "EAP-TTLS");
    assert_mentions(document, "dangling-ref",
                    "\"Office\": no certificate has the GUID \"ca-1\"; did you mean \"{ca-1}\"?");
    g_assert_nonnull(strstr(last->message, "did you mean WiFi?"));
}

static void
test_global(void)
{
    static const char *const cases[][3] = {
        {"'BlacklistedHexSSIDs':['41','4']",
         "bad-value@GlobalNetworkConfiguration.BlacklistedHexSSIDs[1]",
         "{'BlockedHexSSIDs':['41']}"},
        {"'BlacklistedHexSSIDs':['41'],'BlockedHexSSIDs':['42']",
         "ignored-field@GlobalNetworkConfiguration.BlacklistedHexSSIDs",
         "{'BlockedHexSSIDs':['42']}"},
        {"'PSIMAdminAssignedAPNIds':['y'],'PSIMAdminAssignedAPNs':[{}]",
         "read-only@GlobalNetworkConfiguration.PSIMAdminAssignedAPNs",
         "{'PSIMAdminAssignedAPNs':[{'AccessPointName':'2','Id':'y'}]}"},
        {"'PSIMAdminAssignedAPNIds':['z']",
         "!dangling-ref@GlobalNetworkConfiguration.PSIMAdminAssignedAPNIds[0]", "absent"},
        {"'DisableNetworkTypes':['Wify']",
         "!bad-value@GlobalNetworkConfiguration.DisableNetworkTypes[0]", "absent"},
    };

    for (gsize i = 0; i < G_N_ELEMENTS(cases); i++) {
        g_autoptr(OncDocument) document = read_policy(
            "{" APNS ",'GlobalNetworkConfiguration':{%s}," NETWORKS(NET("a", "")) "}", cases[i][0]);

        assert_findings(document, cases[i][1]);
        assert_json(document->global, cases[i][2]);
        g_assert_cmpint(document->global_refused, ==, !document->global);
        g_assert_false(entry_at(document->networks, 0)->refused);
    }
}

static void
test_origins(void)
{
    static const char *const expected[] = {
        [ONC_ORIGIN_DEVICE_POLICY] = "",
        [ONC_ORIGIN_USER_POLICY] = "wrong-origin@GlobalNetworkConfiguration",
        [ONC_ORIGIN_IMPORT] = "wrong-origin@GlobalNetworkConfiguration wrong-origin@Recommended",
    };

    for (OncOrigin origin = 0; origin <= ONC_ORIGIN_IMPORT; origin++) {
        g_autoptr(OncDocument) document =
            read_as(origin, "{'GlobalNetworkConfiguration':{'DisableNetworkTypes':['VPN']},%s}",
                    NETWORKS(NET("a", "'Recommended':['.']")));

        assert_findings(document, expected[origin]);
        g_assert_cmpint(document->global != NULL, ==, origin == ONC_ORIGIN_DEVICE_POLICY);
        assert_json(json_object_get(entry_at(document->networks, 0)->value, "Recommended"),
                    origin == ONC_ORIGIN_IMPORT ? "absent" : "['.']");
    }
}

static void
test_apns(void)
{
    g_autoptr(OncDocument) good =
        read_policy("{" APNS "," NETWORKS(MOBILE("'AdminAssignedAPNIds':['y','x'],"
                                                 "'CustomAPNList':[{'AccessPointName':'3'}]")) "}");
    g_autoptr(OncDocument) bad =
        read_policy("{'AdminAPNList':[{'Id':'x'},{'AccessPointName':''},{'Id':'y',"
                    "'AccessPointName':''},{'Id':'y','AccessPointName':''}],%s}",
                    NETWORKS(MOBILE("'AdminAssignedAPNIds':['x']") "," NET("a", "")));

    assert_findings(good, "ignored-field@Cellular.CustomAPNList");
    assert_json(json_object_get(entry_at(good->networks, 0)->value, "Cellular"),
                "{'CustomAPNList':[{'AccessPointName':'2','Id':'y'},"
                "{'AccessPointName':'1','Id':'x'}]}");
    assert_findings(bad, "!missing-field@AdminAPNList[0].AccessPointName "
                         "!missing-field@AdminAPNList[1].Id !duplicate-id@AdminAPNList[3].Id "
                         "!dangling-ref@Cellular.AdminAssignedAPNIds[0]");
    g_assert_false(entry_at(bad->networks, 1)->refused);
}

/* `more` goes into each network, with the network's number after it. */
static OncDocument *
read_many(guint count, const char *more, const char *after)
{
    g_autoptr(GString) list = g_string_new(NULL);

    for (guint i = 0; i < count; i++)
        g_string_append_printf(list, NET("%u", "%s%u%s") ",", i, more, i, after);
    return read_policy("{" NETWORKS("%s") "}", list->str);
}

static void
test_entry_limit(void)
{
    g_autoptr(OncDocument) full = read_many(ONC_MAX_ENTRIES, "'Priority':", "");
    g_autoptr(OncDocument) over = read_many(ONC_MAX_ENTRIES + 1, "'Priority':", "");

    assert_findings(full, "");
    g_assert_cmpuint(full->networks->len, ==, ONC_MAX_ENTRIES);
    assert_findings(over, "!limit@");
    g_assert_true(over->refused);
}

static void
test_each_refusal_is_explained_in_a_flood(void)
{
    g_autoptr(OncDocument) document = read_many(6000, "'a':1,'b':1,'c':1,'Priority':[", "]");
    guint errors = 0;

    ONC_FOREACH (const OncFinding, finding, document->findings)
        errors += finding->severity == ONC_SEVERITY_ERROR;
    g_assert_cmpuint(errors, ==, 6000);
    g_assert_cmpuint(document->findings->len, ==, 10000 + 3500 + 1);
    assert_mentions(document, "too-many-findings", "10500");
}

static void
test_names_beyond_comparing_are_refused(void)
{
    g_autoptr(OncDocument) document = read_many(2001, "'Vendor", "':1");

    g_assert_false(entry_at(document->networks, 1999)->refused);
    g_assert_true(entry_at(document->networks, 2000)->refused);
    assert_mentions(document, "limit", "2,000");
}

int
main(int argc, char **argv)
{
    g_test_init(&argc, &argv, NULL);
    g_test_add_func("/document/top-level", test_top_level);
    g_test_add_func("/document/failure-is-per-entry", test_failure_is_per_entry);
    g_test_add_func("/document/suggestions", test_suggestions);
    g_test_add_func("/document/global", test_global);
    g_test_add_func("/document/origins", test_origins);
    g_test_add_func("/document/apns", test_apns);
    g_test_add_func("/document/entry-limit", test_entry_limit);
    g_test_add_func("/document/flood", test_each_refusal_is_explained_in_a_flood);
    g_test_add_func("/document/unknown-names", test_names_beyond_comparing_are_refused);
    return g_test_run();
}
