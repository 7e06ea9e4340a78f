/* What the table cannot say about a provisioning profile. */
#include <glib/gi18n-lib.h>

#include "onc/check.h"

#define MAX_ALTERNATIVE_NAMES 32

/* Policy may pick among the files that root installed, and no other. */
static void
check_file_name(OncCheck *check, const json_t *profile, const char *key)
{
    const char *name = onc_json_string(profile, key);

    if (name && (*name == '.' || name[strspn(name, G_CSET_A_2_Z G_CSET_a_2_z G_CSET_DIGITS "._-")]))
        onc_check_error(check, key, "bad-value",
                        _("this must be a name and not a path; use only letters, digits, \".\", "
                          "\"_\" and \"-\", and no dot at the start"));
}

static void
check_url(OncCheck *check, const json_t *profile)
{
    const char *text = onc_json_string(profile, "URL");
    g_autoptr(GUri) url = text ? g_uri_parse(text, G_URI_FLAGS_ENCODED, NULL) : NULL;
    gboolean is_est = g_strcmp0(onc_json_string(profile, "Protocol"), "EST") == 0;
    gboolean is_https = url && g_str_equal(g_uri_get_scheme(url), "https");

    if (!text)
        return;
    if (!url || !g_uri_get_host(url) || !*g_uri_get_host(url) ||
        (!is_https && !g_str_equal(g_uri_get_scheme(url), "http")))
        onc_check_error(check, "URL", "bad-value",
                        _("this must be an address that starts with http:// or https://"));
    else if (is_est && !is_https)
        onc_check_error(check, "URL", "bad-value", _("EST needs an address with https://"));
    else if (g_uri_get_userinfo(url))
        onc_check_error(check, "URL", "bad-value",
                        _("the address is shown in messages, so it may hold no user or password; "
                          "use Challenge"));
}

static void
check_names(OncCheck *check, const json_t *profile)
{
    const char *country = json_string_value(onc_json_lookup(profile, "Subject.Country"));

    if (country && !strstr(country, "${") &&
        (strlen(country) != 2 || strspn(country, G_CSET_A_2_Z G_CSET_a_2_z) != 2)) {
        gsize mark = onc_check_enter(check, "Subject");

        onc_check_error(check, "Country", "bad-value", _("use a code of two letters, such as DE"));
        onc_check_leave(check, mark);
    }
    if (json_array_size(json_object_get(profile, "SubjectAlternativeNames")) >
        MAX_ALTERNATIVE_NAMES)
        onc_check_error(check, "SubjectAlternativeNames", "limit",
                        _("this has more than the limit of %d names"), MAX_ALTERNATIVE_NAMES);
}

void
onc_check_provisioning(OncCheck *check, const json_t *profile)
{
    if (json_object_get(profile, "Challenge") && json_object_get(profile, "ChallengeName"))
        onc_check_error(check, "ChallengeName", "conflict",
                        _("this cannot be set together with %s; remove one"), "Challenge");
    check_file_name(check, profile, "Command");
    check_file_name(check, profile, "ChallengeName");
    check_url(check, profile);
    check_names(check, profile);
}
