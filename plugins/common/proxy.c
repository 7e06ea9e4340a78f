#include "common/proxy.h"

#include <glib/gi18n-lib.h>

#include "common/common.h"

/* To NetworkManager, "Direct" and no ProxySettings are the same, but not to the desktop. */
#define HINT_PROXY "org.oncd.proxy"

static json_t *
read_manual(OncdNode *proxy)
{
    static const char *const keys[] = {"HTTPProxy", "SecureHTTPProxy", "FTPProxy", "SOCKS"};
    OncdNode *manual = oncd_node_object(proxy, "Manual");
    json_t *servers = json_object();
    json_t *settings = json_pack("{ss so}", "Type", "Manual", "Manual", servers);

    for (guint i = 0; i < G_N_ELEMENTS(keys); i++) {
        OncdNode *location = oncd_node_object(manual, keys[i]);
        const char *host = oncd_node_text(location, "Host");
        json_int_t port = oncd_node_int(location, "Port");

        if (host)
            json_object_set_new(servers, keys[i], json_pack("{ss sI}", "Host", host, "Port", port));
    }

    if (oncd_node_has(proxy, "ExcludeDomains")) {
        json_t *rules = json_array();

        for (const char *const *rule = oncd_node_strings(proxy, "ExcludeDomains"); *rule; rule++)
            json_array_append_new(rules, json_string(*rule));
        json_object_set_new(settings, "ExcludeDomains", rules);
    }
    return settings;
}

static gboolean
apply_manual(OncdNode *proxy, NMSettingProxy *setting)
{
    g_autoptr(json_t) settings = read_manual(proxy);
    g_autoptr(GError) error = NULL;
    const char *culprit = NULL;
    g_autofree char *script = oncd_pac_write(settings, &culprit, &error);

    if (!script)
        return oncd_node_refuse(proxy, culprit, "bad-proxy", "%s", error->message);
    g_object_set(setting, NM_SETTING_PROXY_PAC_SCRIPT, script, NULL);
    return TRUE;
}

static gboolean
apply_url(OncdNode *proxy, NMSettingProxy *setting)
{
    const char *url = oncd_node_string(proxy, "PAC");

    /* Dispatcher scripts get the URL in their environment. */
    if (!g_uri_peek_scheme(url) || oncd_text_has_control(url))
        return oncd_node_refuse(
            proxy, "PAC", "bad-proxy",
            _("give the URL of the script, like https://example.org/proxy.pac"));
    g_object_set(setting, NM_SETTING_PROXY_PAC_URL, url, NULL);
    return TRUE;
}

gboolean
oncd_proxy_apply(OncdNode *proxy, NMConnection *profile)
{
    const char *type = oncd_node_string(proxy, "Type");

    if (!type)
        return TRUE;
    if (g_str_equal(type, "Direct")) {
        nm_setting_user_set_data(oncd_profile_setting(profile, NM_TYPE_SETTING_USER), HINT_PROXY,
                                 "direct", NULL);
        return TRUE;
    }
    if (g_str_equal(type, "PAC") && !oncd_node_has(proxy, "PAC")) {
        oncd_node_report(proxy, "PAC", ONC_SEVERITY_INFO, "not-applied",
                         _("no proxy is used until the user gives the URL of a script"));
        return TRUE;
    }

    NMSettingProxy *setting = oncd_profile_setting(profile, NM_TYPE_SETTING_PROXY);
    g_object_set(setting, NM_SETTING_PROXY_METHOD, NM_SETTING_PROXY_METHOD_AUTO, NULL);
    if (g_str_equal(type, "Manual"))
        return apply_manual(proxy, setting);
    return g_str_equal(type, "WPAD") || apply_url(proxy, setting);
}

static gboolean
is_automatic(NMSettingProxy *setting)
{
    return setting && nm_setting_proxy_get_method(setting) == NM_SETTING_PROXY_METHOD_AUTO;
}

json_t *
oncd_proxy_read(NMConnection *profile)
{
    NMSettingProxy *setting = nm_connection_get_setting_proxy(profile);

    if (!is_automatic(setting))
        return oncd_profile_hint(profile, HINT_PROXY) ? json_pack("{ss}", "Type", "Direct") : NULL;

    const char *url = nm_setting_proxy_get_pac_url(setting);
    const char *script = nm_setting_proxy_get_pac_script(setting);
    return script && !url ? oncd_pac_read(script)
                          : json_pack("{ss ss*}", "Type", url ? "PAC" : "WPAD", "PAC", url);
}

void
oncd_proxy_describe(OncdExport *context, NMConnection *profile, json_t *network)
{
    json_t *settings = oncd_proxy_read(profile);

    if (settings)
        json_object_set_new(network, "ProxySettings", settings);
    else if (is_automatic(nm_connection_get_setting_proxy(profile)))
        oncd_export_warn(context, _("ONC cannot hold a proxy script; put it on a web server and "
                                    "give its URL in ProxySettings.PAC"));
}
