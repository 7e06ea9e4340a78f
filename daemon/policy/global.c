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

void
oncd_global_check(const json_t *global, GPtrArray *findings)
{
    for (gsize i = 0; i < G_N_ELEMENTS(shortfalls); i++) {
        if (shortfalls[i].asks_for_it(json_object_get(global, shortfalls[i].key)))
            onc_findings_add(findings, shortfalls[i].severity, "not-enforced", shortfalls[i].key,
                             NULL, "%s", _(shortfalls[i].message));
    }
}
