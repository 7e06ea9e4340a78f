/* The keys that protect control packets. */
#include "openvpn/openvpn.h"

#include <glib/gi18n-lib.h>

#define STATIC_KEY_BEGIN "-----BEGIN OpenVPN Static key V1-----"
#define STATIC_KEY_END "-----END OpenVPN Static key V1-----"
#define STATIC_KEY_DIGITS 512

/* The key is followed by a copy that only the server can read, which ends with its own length. */
#define CLIENT_KEY_BEGIN "-----BEGIN OpenVPN tls-crypt-v2 client key-----"
#define CLIENT_KEY_END "-----END OpenVPN tls-crypt-v2 client key-----"
#define CLIENT_KEY_SIZE 256
#define MAX_CLIENT_KEY_DIGITS 2048

/* What stands between the two lines, without white space. NULL if it is not all `digits`. */
static OncSecret *
read_body(const char *text, const char *first, const char *last, const char *digits)
{
    const char *begin = strcasestr(text, first);
    const char *end = begin ? strcasestr(begin + strlen(first), last) : NULL;

    if (!end)
        return NULL;
    g_autoptr(OncSecret) body = g_malloc0(end - begin);
    char *out = body;
    for (const char *in = begin + strlen(first); in < end; in++) {
        if (!g_ascii_isspace(*in))
            *out++ = *in;
    }
    return body[strspn(body, digits)] ? NULL : g_steal_pointer(&body);
}

static OncSecret *
lay_out(const char *first, const char *body, gsize width, const char *last)
{
    gsize length = strlen(body);
    OncSecret *key = g_malloc0(strlen(first) + 2 * length + strlen(last) + sizeof "\n\n");
    char *out = g_stpcpy(g_stpcpy(key, first), "\n");

    for (gsize i = 0; i < length; i += width)
        out = g_stpcpy(mempcpy(out, body + i, MIN(width, length - i)), "\n");
    g_stpcpy(g_stpcpy(out, last), "\n");
    return key;
}

static OncSecret *
format_static_key(const char *text)
{
    g_autoptr(OncSecret) body =
        read_body(text, STATIC_KEY_BEGIN, STATIC_KEY_END, G_CSET_DIGITS "abcdefABCDEF");

    if (!body || strlen(body) != STATIC_KEY_DIGITS)
        return NULL;
    return lay_out(STATIC_KEY_BEGIN, body, 32, STATIC_KEY_END);
}

static gboolean
is_client_key(const char *base64)
{
    guchar bytes[MAX_CLIENT_KEY_DIGITS];
    gsize length = strlen(base64);
    int state = 0;
    guint rest = 0;

    if (length > MAX_CLIENT_KEY_DIGITS || length % 4 != 0)
        return FALSE;
    gsize size = g_base64_decode_step(base64, length, bytes, &state, &rest);
    gboolean is_whole = size > CLIENT_KEY_SIZE &&
                        size - CLIENT_KEY_SIZE == bytes[size - 2] * 256U + bytes[size - 1];
    explicit_bzero(bytes, sizeof bytes);
    return is_whole;
}

static OncSecret *
format_client_key(const char *text)
{
    g_autoptr(OncSecret) body = read_body(text, CLIENT_KEY_BEGIN, CLIENT_KEY_END,
                                          G_CSET_A_2_Z G_CSET_a_2_z G_CSET_DIGITS "+/=");

    return body && is_client_key(body) ? lay_out(CLIENT_KEY_BEGIN, body, 64, CLIENT_KEY_END) : NULL;
}

#define STATIC_KEY_ADVICE                                                                          \
    N_("give the whole key file: 512 hexadecimal digits between the BEGIN and END lines of an "    \
       "OpenVPN static key")

typedef struct {
    const char *field;
    const char *item;
    /* The key in OpenVPN's own layout, whatever became of its line breaks. NULL if it is no key. */
    OncSecret *(*format)(const char *text);
    const char *advice;
} Kind;

static const Kind kinds[] = {
    {"TLSAuthContents", "ta", format_static_key, STATIC_KEY_ADVICE},
    {"TLSCryptContents", "tls-crypt", format_static_key, STATIC_KEY_ADVICE},
    {"TLSCryptV2Contents", "tls-crypt-v2", format_client_key,
     N_("give the client's whole key file, with the BEGIN and END lines of an OpenVPN "
        "tls-crypt-v2 client key")},
    {0},
};

static gboolean
apply_direction(OncdVpn *vpn, OncdNode *openvpn)
{
    const char *direction = oncd_openvpn_given(openvpn, "KeyDirection");

    if (!oncd_vpn_get(vpn->profile, "ta")) {
        oncd_vpn_skip(openvpn, "KeyDirection", ONC_SEVERITY_INFO, _("there is no TLSAuthContents"));
        return TRUE;
    }
    if (!direction || g_str_equal(direction, "bidirectional"))
        return TRUE;
    if (!g_str_equal(direction, "0") && !g_str_equal(direction, "1"))
        return oncd_node_refuse(openvpn, "KeyDirection", "bad-value",
                                _("use \"0\" or \"1\", or leave it out for both directions"));
    oncd_vpn_set(vpn, "ta-dir", direction);
    return TRUE;
}

gboolean
oncd_openvpn_apply_key(OncdVpn *vpn, OncdNode *openvpn)
{
    OncdFileFlags flags = ONCD_FILE_SECRET | oncd_vpn_folder(vpn, ONCD_FILE_FOR_OPENVPN);

    for (const Kind *kind = kinds; kind->field; kind++) {
        const char *contents = oncd_openvpn_given(openvpn, kind->field);

        if (!contents)
            continue;
        g_autoptr(OncSecret) key = kind->format(contents);
        if (!key)
            return oncd_node_refuse(openvpn, kind->field, "bad-value", "%s", _(kind->advice));
        oncd_vpn_set(vpn, kind->item, oncd_job_add_file(vpn->job, key, flags));
    }
    return apply_direction(vpn, openvpn);
}

gboolean
oncd_openvpn_describe_key(OncdExport *context, NMConnection *profile, json_t *openvpn,
                          GError **error)
{
    for (const Kind *kind = kinds; kind->field; kind++) {
        const char *path = oncd_vpn_get(profile, kind->item);

        if (!path)
            continue;
        g_autoptr(OncSecret) key = oncd_export_read(context, path, error);
        if (!key)
            return FALSE;
        onc_json_set_string(openvpn, kind->field, key);
    }
    return TRUE;
}
