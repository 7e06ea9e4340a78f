/* Server CAs, client certificates and passwords. */
#include "common/common.h"

#include <glib/gi18n-lib.h>

#define MAX_AUTHORITIES 256

GPtrArray *
oncd_authorities_new(void)
{
    return g_ptr_array_new_with_free_func((GDestroyNotify) oncd_certificate_unref);
}

static gboolean
add_authority(OncdNode *node, const char *key, GPtrArray *authorities,
              const OncdCertificate *authority)
{
    ONC_FOREACH (OncdCertificate, known, authorities) {
        if (g_str_equal(known->fingerprint, authority->fingerprint))
            return TRUE;
    }
    if (authorities->len == MAX_AUTHORITIES)
        return oncd_node_refuse(node, key, "too-many", _("list at most %d of these"),
                                MAX_AUTHORITIES);
    g_ptr_array_add(authorities, oncd_certificate_ref((OncdCertificate *) authority));
    return TRUE;
}

static gboolean
add_bundle(OncdNode *node, const char *key, GPtrArray *authorities, const OncdCertificate *bundle)
{
    g_autoptr(GPtrArray) members = oncd_authorities_new();

    oncd_certificate_add_all(members, bundle);
    ONC_FOREACH (OncdCertificate, member, members) {
        if (!add_authority(node, key, authorities, member))
            return FALSE;
    }
    return TRUE;
}

gboolean
oncd_authorities_read(OncdJob *job, OncdNode *node, GPtrArray *authorities)
{
    const char *const *guids = oncd_node_strings(node, "ServerCARefs");

    for (const char *const *guid = guids; *guid; guid++) {
        const OncdCertificate *authority = oncd_job_certificate(job, *guid);

        /* A list that a user chose has not been through validation. */
        if (!authority)
            return oncd_node_refuse(node, "ServerCARefs", "dangling-ref",
                                    _("no certificate has the GUID \"%s\""), *guid);
        if (!add_bundle(node, "ServerCARefs", authorities, authority))
            return FALSE;
    }
    if (*guids)
        return TRUE;

    for (const char *const *pem = oncd_node_strings(node, "ServerCAPEMs"); *pem; pem++) {
        g_autoptr(GError) error = NULL;
        g_autoptr(OncdCertificate) authority = oncd_certificate_from_text(*pem, &error);

        if (!authority)
            return oncd_node_refuse(node, "ServerCAPEMs", "bad-certificate", "%s", error->message);
        if (!add_bundle(node, "ServerCAPEMs", authorities, authority))
            return FALSE;
    }
    return TRUE;
}

const char *
oncd_authorities_add_file(OncdJob *job, const GPtrArray *authorities, OncdFileFlags flags)
{
    g_autoptr(GString) bundle = g_string_new(NULL);

    ONC_FOREACH (OncdCertificate, authority, authorities)
        g_string_append(bundle, authority->pem);
    return oncd_job_add_file(job, bundle->str, flags);
}

gboolean
oncd_authorities_describe(OncdExport *context, const char *path, json_t *object, GError **error)
{
    if (!path)
        return TRUE;

    g_autoptr(json_t) guids = oncd_export_authorities(context, path, error);
    if (json_array_size(guids) > 0)
        json_object_set(object, "ServerCARefs", guids);
    return guids != NULL;
}

OncdClientFiles
oncd_client_add_files(OncdJob *job, const OncdCertificate *client, OncdFileFlags flags)
{
    g_autofree char *chain = g_strconcat(client->pem, client->chain_pem, NULL);
    const char *certificate = oncd_job_add_file(job, chain, flags | ONCD_FILE_PERSONAL);

    if (client->key_uri)
        return (OncdClientFiles){certificate, client->key_uri, TRUE};

    const char *key = oncd_job_add_file(job, client->key_pem, flags | ONCD_FILE_SECRET);
    return (OncdClientFiles){certificate, key, FALSE};
}

OncdPassword
oncd_password_read(OncdNode *node, const char *key)
{
    const char *value = oncd_node_text(node, key);
    gboolean save = oncd_node_bool(node, "SaveCredentials");
    OncdPassword asked = {NULL, NM_SETTING_SECRET_FLAG_NOT_SAVED};

    if (g_strcmp0(value, ONCD_LOGIN_PASSWORD) == 0)
        return asked;
    if (value && !save)
        oncd_node_report(node, key, ONC_SEVERITY_WARNING, "password-not-saved",
                         _("this is not stored, so the user is asked each time; to store it, set "
                           "SaveCredentials to true"));
    if (!value && save)
        oncd_node_report(node, key, ONC_SEVERITY_INFO, "password-needed",
                         _("no password is given, so the user is asked when connecting, and the "
                           "answer can be kept"));
    return save ? (OncdPassword){value, NM_SETTING_SECRET_FLAG_NONE} : asked;
}

void
oncd_password_describe(OncdPassword password, json_t *object, const char *key)
{
    gboolean save = !(password.flags & NM_SETTING_SECRET_FLAG_NOT_SAVED);

    json_object_set_new(object, "SaveCredentials", json_boolean(save));
    if (save)
        onc_json_set_string(object, key, password.value);
}
