#include "waiting.h"

gboolean
session_waits_for_certificate(const json_t *network)
{
    const char *kind = onc_json_string(json_object_get(network, "waiting_for"), "kind");

    return g_strcmp0(onc_json_string(network, "state"), "waiting") == 0 &&
           g_strcmp0(kind, "certificate") == 0;
}

const char *
session_enrollment_uri(const json_t *network)
{
    const char *text = onc_json_string(json_object_get(network, "waiting_for"), "enrollment_uri");
    g_autoptr(GUri) uri = text ? g_uri_parse(text, G_URI_FLAGS_ENCODED, NULL) : NULL;
    const char *host = uri ? g_uri_get_host(uri) : NULL;

    if (!host || !*host)
        return NULL;
    return g_str_equal(g_uri_get_scheme(uri), "https") || g_str_equal(g_uri_get_scheme(uri), "http")
               ? text
               : NULL;
}
