/* What a new entry starts from. */
#include <glib/gi18n-lib.h>

#include "editor/model.h"
#include "onc/types.h"

#define WIFI "network-wireless-symbolic"
#define WIRED "network-wired-symbolic"
#define VPN "network-vpn-symbolic"
#define MOBILE "network-cellular-signal-excellent-symbolic"

/* The JSON has ' for ". */
#define PEAP                                                                                       \
    "'EAP': {'Outer': 'PEAP', 'Inner': 'MSCHAPv2', 'UseSystemCAs': false, 'SaveCredentials': true"
#define OF_VPN(members) "{'Type': 'VPN', 'VPN': {" members "}}"

static const struct {
    const char *title, *summary, *icon, *list, *json;
} built_in[] = {
    {N_("Home Wi-Fi"), N_("One password for everyone"), WIFI, EDITOR_NETWORKS,
     "{'Type': 'WiFi', 'WiFi': {'Security': 'WPA-PSK', 'AutoConnect': true}}"},
    {N_("Company Wi-Fi"), N_("An account or a certificate for each user"), WIFI, EDITOR_NETWORKS,
     "{'Type': 'WiFi', 'WiFi': {'Security': 'WPA-EAP', 'AutoConnect': true, " PEAP "}}}"},
    {"eduroam", N_("Users enter their own name and password"), WIFI, EDITOR_NETWORKS,
     "{'Type': 'WiFi', 'WiFi': {'SSID': 'eduroam', 'Security': 'WPA-EAP', "
     "'AutoConnect': true, " PEAP ", 'Recommended': ['Identity', 'Password']}}}"},
    {N_("Wired 802.1X"), N_("A cable port that asks for sign-in"), WIRED, EDITOR_NETWORKS,
     "{'Type': 'Ethernet', 'Ethernet': {'Authentication': '8021X', " PEAP "}}}"},
    {N_("Mobile broadband"), NULL, MOBILE, EDITOR_NETWORKS,
     "{'Type': 'Cellular', 'Cellular': {'AutoConnect': true, 'APN': {}}}"},
    {"OpenVPN", NULL, VPN, EDITOR_NETWORKS,
     OF_VPN("'Type': 'OpenVPN', 'OpenVPN': {'ClientCertType': 'None', "
            "'UserAuthenticationType': 'Password'}")},
    {"WireGuard", NULL, VPN, EDITOR_NETWORKS,
     OF_VPN("'Type': 'WireGuard', 'WireGuard': {'Peers': [{}]}")},
    {"IPsec (IKEv2)", NULL, VPN, EDITOR_NETWORKS,
     OF_VPN("'Type': 'IPsec', 'IPsec': {'IKEVersion': 2, 'AuthenticationType': 'EAP', "
            "'EAP': {'Outer': 'MSCHAPv2'}}")},
    {"IPsec (IKEv1)", NULL, VPN, EDITOR_NETWORKS,
     OF_VPN("'Type': 'IPsec', 'IPsec': {'IKEVersion': 1, 'AuthenticationType': 'PSK', "
            "'XAUTH': {}}")},
    {N_("L2TP over IPsec"), NULL, VPN, EDITOR_NETWORKS,
     OF_VPN("'Type': 'L2TP-IPsec', 'IPsec': {'IKEVersion': 1, 'AuthenticationType': 'PSK'}, "
            "'L2TP': {}")},
    {N_("Provisioning profile"), N_("Gets and renews a client certificate"),
     "view-refresh-symbolic", EDITOR_PROFILES,
     "{'Id': 'machine', 'Protocol': 'SCEP', 'Subject': {'CommonName': '${DEVICE_SERIAL_NUMBER}'}}"},
    {N_("Access point name (APN)"), N_("For mobile networks to share"), MOBILE, "AdminAPNList",
     "{'Id': 'apn'}"},
};

static void
template_free(gpointer data)
{
    EditorTemplate *self = data;

    g_free(self->title);
    json_decref(self->entry);
    g_free(self);
}

static void
add(GPtrArray *templates, EditorTemplate new)
{
    if (g_str_equal(new.list, EDITOR_NETWORKS)) {
        json_t *named = json_pack("{ss}", "Name", new.title);

        json_object_update_new(named, new.entry);
        new.entry = named;
    }
    g_ptr_array_add(templates, g_memdup2(&new, sizeof new));
}

static void
add_kinds_of_plugins(GPtrArray *templates, const OncType *parent)
{
    gboolean is_vpn = parent == &onc_type_vpn;

    for (const OncField *field = parent->fields; field->name; field++) {
        json_t *entry;

        if (!(field->flags & ONC_FIELD_EXTENSION) ||
            !g_strv_contains(onc_type_field(parent, "Type")->values, field->name))
            continue;
        entry = json_pack("{ss s{}}", "Type", field->name, field->name);
        add(templates,
            (EditorTemplate){g_strdup(field->name), NULL, is_vpn ? VPN : WIRED, EDITOR_NETWORKS,
                             is_vpn ? json_pack("{ss so}", "Type", "VPN", "VPN", entry) : entry});
    }
}

GPtrArray *
editor_templates(void)
{
    GPtrArray *templates = g_ptr_array_new_with_free_func(template_free);

    for (gsize i = 0; i < G_N_ELEMENTS(built_in); i++) {
        g_autofree char *json = g_strdelimit(g_strdup(built_in[i].json), "'", '"');
        const char *summary = built_in[i].summary;

        add(templates,
            (EditorTemplate){g_strdup(_(built_in[i].title)), summary ? _(summary) : NULL,
                             built_in[i].icon, built_in[i].list, json_loads(json, 0, NULL)});
    }
    add_kinds_of_plugins(templates, &onc_type_vpn);
    add_kinds_of_plugins(templates, &onc_type_network);
    return templates;
}
