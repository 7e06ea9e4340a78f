#include "preview.h"

#define CELLULAR "'Type': 'Cellular', 'Cellular': {*}"
#define APN(members) "'APN': {'AccessPointName': 'net', " members "}"

static void
test_fields(void)
{
    static const PreviewCase cases[] = {
        {"", "", "gsm.auto-config=true gsm.home-only=true connection.autoconnect=false"},
        {"'AllowRoaming': true, 'AutoConnect': true, 'ICCID': '8949'", "",
         "gsm.home-only= connection.autoconnect= gsm.sim-id=8949"},
        {APN("'Username': 'u', 'Password': 'p', 'Name': 'Label', 'Authentication': ''"), "",
         "gsm.apn=net gsm.username=u gsm.password=p gsm.auto-config= ppp.refuse-pap="},
        {APN("'Username': 'u'"), "", "gsm.password-flags=4"},
        {APN("'Authentication': 'CHAP'"), "",
         "ppp.refuse-pap=true ppp.refuse-chap= ppp.refuse-eap=true"},
        {APN("'IpType': 'IPv4'"), "", "ipv4.method=auto ipv6.method=disabled"},
        {APN("'IpType': 'IPv6'"), "", "ipv4.method=disabled ipv6.method=auto"},
        {APN("'IpType': 'IPv4orIPv6'"), "", "ipv4.method=auto ipv6.method=auto"},
        {APN("'ApnTypes': ['Attach']"), "not-applied", "gsm.apn= gsm.auto-config=true"},
        {APN("'State': 'Disabled'"), "", "gsm.apn="},
        {APN("'Username': 'u\\r'"), "bad-apn", NULL},
        {"'APN': {'AccessPointName': 'two words'}", "bad-apn", NULL},
        {APN("'Name': 'x'") ", 'CustomAPNList': [{'AccessPointName': 'own'}]", "", "gsm.apn=own"},
        {"'APNList': [{'AccessPointName': 'listed'}]", "", "gsm.apn=listed"},
        {"'SMDPAddress': 'LPA:1$a.org$1', 'ICCID': '8949'", "esim-download", "gsm.sim-id=8949"},
    };
    g_autoptr(Preview) preview = preview_new();

    preview_assert_cases(preview, CELLULAR, cases);
}

static void
preview_with_admin_apns(Preview *preview, const char *cellular)
{
    g_autoptr(json_t) document = preview_json(
        "{'AdminAPNList': [{'Id': 'a', 'AccessPointName': 'apn-a', 'IpType': 'IPv4'}, "
        "{'Id': 'b', 'AccessPointName': 'apn-b', 'Username': 'b', 'Password': 'secret'}, "
        "{'Id': 'p', 'AccessPointName': 'apn-p'}], "
        "'GlobalNetworkConfiguration': {'PSIMAdminAssignedAPNIds': ['p']}, "
        "'NetworkConfigurations': [{'GUID': 'g', 'Name': 'Test', 'Type': 'Cellular', "
        "'Priority': 3, 'Cellular': {%s}}]}",
        cellular);

    g_assert_nonnull(preview_document(preview, document));
}

static void
test_admin_apns(void)
{
    g_autoptr(Preview) preview = preview_new();

    preview_with_admin_apns(preview, "'AdminAssignedAPNIds': ['b', 'a']");
    g_assert_cmpuint(preview->profiles->len, ==, 2);
    preview_assert_values(preview, "gsm.apn=apn-b gsm.password=secret ipv6.method=auto "
                                   "connection.autoconnect-priority=3");
    g_assert_cmpstr(preview_value(preview, 1, "connection.id"), ==, "Test (apn-a)");
    g_assert_cmpstr(preview_value(preview, 1, "connection.autoconnect-priority"), ==, "2");
    g_assert_cmpstr(preview_value(preview, 1, "ipv6.method"), ==, "disabled");
    g_assert_null(preview_value(preview, 1, "gsm.password"));

    preview_with_admin_apns(preview, "'APN': {'AccessPointName': 'own'}");
    preview_assert_values(preview, "gsm.apn=apn-p");

    preview_with_admin_apns(preview, "'SMDSAddress': 'LPA:1$a.org$'");
    preview_assert_values(preview, "gsm.apn= gsm.auto-config=true");
}

static void
test_too_many_apns(void)
{
    g_autoptr(Preview) preview = preview_new();
    g_autoptr(GString) list = g_string_new("{'AccessPointName': 'first'}");

    for (guint i = 0; i < 16; i++)
        g_string_append_printf(list, ", {'AccessPointName': 'apn%u'}", i);
    g_assert_null(preview_network(
        preview, "'Type': 'Cellular', 'Cellular': {'CustomAPNList': [%s]}", list->str));
    g_assert_cmpstr(preview_codes(preview, ONC_SEVERITY_INFO), ==, "too-many");
}

int
main(int argc, char **argv)
{
    g_test_init(&argc, &argv, NULL);
    g_test_add_func("/cellular/fields", test_fields);
    g_test_add_func("/cellular/admin-apns", test_admin_apns);
    g_test_add_func("/cellular/too-many-apns", test_too_many_apns);
    return g_test_run();
}
