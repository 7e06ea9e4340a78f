#include "policy/global.h"

#include <glib/gi18n-lib.h>

static gboolean
is_false(const json_t *value)
{
    return json_is_false(value);
}

static gboolean
is_not_empty(const json_t *value)
{
    return json_array_size(value) > 0;
}

static gboolean
is_set(const json_t *value)
{
    static const char *const neutral[] = {"Unset", "Disabled", NULL};

    return json_is_string(value) && !g_strv_contains(neutral, json_string_value(value));
}

static gboolean
names_wimax(const json_t *value)
{
    return onc_json_array_has_string(value, "WiMAX");
}

static const struct {
    const char *key;
    gboolean (*asks_for_it)(const json_t *value);
    OncSeverity severity;
    const char *message;
} shortfalls[] = {
    {"AllowCellularSimLock", is_false, ONC_SEVERITY_WARNING,
     N_("not enforced: SIM locks are ModemManager's; deny its Device.Control action in polkit")},
    {"AllowTextMessages", is_set, ONC_SEVERITY_WARNING,
     N_("not enforced: text messages are ModemManager's; allow or deny its Messaging action in "
        "polkit")},
    {"DisconnectWiFiOnEthernet", is_set, ONC_SEVERITY_WARNING,
     N_("not enforced: NetworkManager prefers a wired link but keeps Wi-Fi up; a dispatcher "
        "script can turn it off")},
    {"PSIMAdminAssignedAPNs", is_not_empty, ONC_SEVERITY_WARNING,
     N_("these APNs reach only the cellular networks of policy; add one, and set "
        "AllowOnlyPolicyCellularNetworks to rule out others")},
    {"DisableNetworkTypes", names_wimax, ONC_SEVERITY_INFO,
     N_("NetworkManager has no WiMAX to disable; take it out of the list")},
};

static gboolean
is_hex_ssid(const char *text)
{
    gsize length = strlen(text);

    return length >= 2 && length <= 64 && length % 2 == 0 &&
           strspn(text, "0123456789abcdefABCDEF") == length;
}

static void
check_blocked_ssids(const json_t *blocked, GPtrArray *findings)
{
    for (size_t i = 0; i < json_array_size(blocked); i++) {
        const char *text = json_string_value(json_array_get(blocked, i));
        g_autofree char *path = NULL;

        if (!text || is_hex_ssid(text))
            continue;
        path = g_strdup_printf("BlockedHexSSIDs[%zu]", i);
        onc_findings_add(findings, ONC_SEVERITY_WARNING, "not-enforced", path, NULL,
                         _("\"%s\" blocks nothing; write the SSID's 1 to 32 bytes in hexadecimal, "
                           "such as 4775657374 for Guest"),
                         text);
    }
}

void
oncd_global_check(const json_t *global, GPtrArray *findings)
{
    for (gsize i = 0; i < G_N_ELEMENTS(shortfalls); i++) {
        if (shortfalls[i].asks_for_it(json_object_get(global, shortfalls[i].key)))
            onc_findings_add(findings, shortfalls[i].severity, "not-enforced", shortfalls[i].key,
                             NULL, "%s", _(shortfalls[i].message));
    }
    check_blocked_ssids(json_object_get(global, "BlockedHexSSIDs"), findings);
}
