#include "policy/rivals.h"

#include "state/link.h"

struct OncdRivals {
    GPtrArray *networks;
    GHashTable *by_key; /* each a GPtrArray of networks */
};

static const char *
security_class(const char *security)
{
    if (g_str_equal(security, "WPA-EAP") || strstr(security, "-Enterprise"))
        return "802.1X";
    return g_str_has_prefix(security, "WPA") ? "PSK" : security;
}

static char *
wifi_key(const json_t *value)
{
    const json_t *wifi = json_object_get(value, "WiFi");
    const char *security = onc_json_string(wifi, "Security");
    g_autofree char *hex = oncd_wifi_hex_ssid(wifi);

    if (!security || !hex)
        return NULL;
    return g_strconcat("wifi ", security_class(security), " ", hex, NULL);
}

static char *
guid_key(const char *guid)
{
    return g_strconcat("guid ", guid, NULL);
}

/* Takes the key. */
static void
add(OncdRivals *rivals, char *key, OncdNetwork *network)
{
    GPtrArray *networks = key ? g_hash_table_lookup(rivals->by_key, key) : NULL;

    if (!key)
        return;
    if (networks)
        g_free(key);
    else
        g_hash_table_insert(rivals->by_key, key, networks = g_ptr_array_new());
    g_ptr_array_add(networks, network);
}

OncdRivals *
oncd_rivals_new(const OncdState *state, gboolean imports)
{
    OncdRivals *rivals = g_new0(OncdRivals, 1);

    rivals->networks = g_ptr_array_new_with_free_func((GDestroyNotify) oncd_network_free);
    rivals->by_key =
        g_hash_table_new_full(g_str_hash, g_str_equal, g_free, (GDestroyNotify) g_ptr_array_unref);
    ONC_FOREACH (const OncdNetwork, network, state->networks) {
        OncdNetwork *copy;

        if ((network->origin == ONC_ORIGIN_IMPORT) != imports)
            continue;
        copy = oncd_network_copy(network);
        g_ptr_array_add(rivals->networks, copy);
        add(rivals, guid_key(copy->guid), copy);
        if (copy->version)
            add(rivals, wifi_key(copy->version->effective), copy);
    }
    return rivals;
}

void
oncd_rivals_free(OncdRivals *rivals)
{
    g_hash_table_unref(rivals->by_key);
    g_ptr_array_unref(rivals->networks);
    g_free(rivals);
}

GPtrArray *
oncd_rivals_find(const OncdRivals *rivals, const char *guid, const json_t *value)
{
    char *keys[] = {guid_key(guid), wifi_key(value)};
    GPtrArray *found = g_ptr_array_new();

    for (gsize i = 0; i < G_N_ELEMENTS(keys); i++) {
        GPtrArray *networks = keys[i] ? g_hash_table_lookup(rivals->by_key, keys[i]) : NULL;

        if (networks)
            g_ptr_array_extend(found, networks, NULL, NULL);
        g_free(keys[i]);
    }
    return found;
}
