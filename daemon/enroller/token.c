#include "enroller/token.h"

#include <glib/gi18n-lib.h>
#include <gnutls/crypto.h>
#include <gnutls/pkcs11.h>
#include <stdio.h>

#include "base/file.h"
#include "base/write.h"
#include "enroller/tpm.h"
#include "pki/token.h"

static char *
token_path(const char *name)
{
    return g_strconcat(ENROLLER_TOKEN_DIR "/", name, ".json", NULL);
}

static gboolean
read_token(const char *path, json_t **token, GError **error)
{
    if (!enroller_record_read(path, token, error))
        return FALSE;
    if (!*token || (onc_json_string(*token, "label") && onc_json_string(*token, "pin")))
        return TRUE;
    return enroller_fail(error, ENROLLER_ERROR_STORAGE,
                         _("%s is damaged, or a later version of oncd wrote it"), path);
}

/* A token that has worked, and so can show whether the store still does: `token` or another's. */
static json_t *
find_witness(json_t *token)
{
    g_auto(GStrv) names = NULL;

    if (onc_json_bool(token, "ready"))
        return json_incref(token);
    names = onc_file_list(ENROLLER_TOKEN_DIR, ".json", NULL);
    for (char **name = names; name && *name; name++) {
        g_autofree char *path = g_build_filename(ENROLLER_TOKEN_DIR, *name, NULL);
        g_autoptr(json_t) other = NULL;

        if (read_token(path, &other, NULL) && onc_json_bool(other, "ready") &&
            enroller_tpm_has_token(other))
            return g_steal_pointer(&other);
    }
    return NULL;
}

/* If no token of oncd's works in the store, a failure may mean that the TPM was cleared. */
static gboolean
initialise_in(const json_t *token, gboolean store_works, GError **error)
{
    int result = enroller_tpm_initialise(token);

    if (result == GNUTLS_E_PKCS11_ERROR && !store_works && enroller_tpm_passes_trial() &&
        (result = enroller_tpm_initialise(token)) == GNUTLS_E_PKCS11_ERROR) {
        if (!enroller_tpm_give_up_store(error) || !enroller_tpm_load(error))
            return FALSE;
        result = enroller_tpm_initialise(token);
    }
    return result >= 0 || enroller_tpm_fail(error, result);
}

static gboolean
make_usable(const char *path, json_t *token, GError **error)
{
    g_autoptr(json_t) witness = find_witness(token);
    int result = 0;
    TokenState state = witness ? enroller_tpm_judge(witness, &result) : TOKEN_GONE;
    g_autoptr(json_t) survivor = NULL;

    if (state == TOKEN_SILENT)
        return enroller_tpm_fail(error, result);
    if (state == TOKEN_WORKS && witness == token)
        return TRUE;

    json_object_set_new(token, "ready", json_false());
    if (!enroller_tpm_load(error) || !enroller_record_write(path, token, error))
        return FALSE;
    survivor = find_witness(token);
    if (!initialise_in(token, survivor != NULL, error))
        return FALSE;
    json_object_set_new(token, "ready", json_true());
    json_object_set_new(token, "has_worked", json_true());
    return oncd_sync_path(ENROLLER_TOKEN_STORE, FALSE, error) &&
           enroller_record_write(path, token, error);
}

static json_t *
open_token(const char *name, GError **error)
{
    g_autofree char *path = token_path(name);
    g_autoptr(GError) failure = NULL;
    g_autoptr(json_t) token = NULL;

    /* Loading takes the lock, without which another job might be writing the file. */
    enroller_tpm_load(&failure);
    if (!read_token(path, &token, error))
        return NULL;
    if (!token)
        token = enroller_tpm_token_new();
    if (!failure && make_usable(path, token, &failure))
        return g_steal_pointer(&token);

    /* A TPM that has never worked, or whose store is dead, is as good as none. */
    if ((enroller_cause(failure) == ENROLLER_ERROR_TPM && !onc_json_bool(token, "has_worked")) ||
        enroller_cause(failure) == ENROLLER_ERROR_KEY_LOST)
        enroller_fail(error, ENROLLER_ERROR_NO_TPM, "%s", failure->message);
    else
        g_propagate_error(error, g_steal_pointer(&failure));
    return NULL;
}

static char *
token_name(const char *owner)
{
    g_autofree char *digest = owner ? onc_sha256_hex(owner, strlen(owner)) : NULL;

    return owner ? g_strdup_printf("user-%.32s", digest) : g_strdup("device");
}

static gboolean
generate(const json_t *token, const char *label, const EnrollerKeyType *type, json_t *record,
         GError **error)
{
    g_autoptr(OncSecret) place = enroller_tpm_uri(token, "");
    g_autoptr(GString) uri = g_string_new(NULL);
    guint8 id[8];
    const gnutls_datum_t id_datum = {id, sizeof id};
    guint usage = GNUTLS_KEY_DIGITAL_SIGNATURE |
                  (type->algorithm == GNUTLS_PK_RSA ? GNUTLS_KEY_DECIPHER_ONLY : 0);
    int result;

    oncd_gnutls_must(gnutls_rnd(GNUTLS_RND_NONCE, id, sizeof id));
    result = gnutls_pkcs11_privkey_generate3(
        place, type->algorithm, type->bits, label, &id_datum, GNUTLS_X509_FMT_DER, NULL, usage,
        GNUTLS_PKCS11_OBJ_FLAG_LOGIN | GNUTLS_PKCS11_OBJ_FLAG_MARK_PRIVATE |
            GNUTLS_PKCS11_OBJ_FLAG_MARK_SENSITIVE);
    if (result < 0)
        return enroller_fail(error, ENROLLER_ERROR_TPM,
                             _("the TPM cannot make a key of the type %s (%s); every TPM can make "
                               "RSA-2048 and P-256"),
                             type->name, gnutls_strerror(result));

    g_string_printf(uri, "pkcs11:token=%s;id=", onc_json_string(token, "label"));
    for (gsize i = 0; i < sizeof id; i++)
        g_string_append_printf(uri, "%%%02X", id[i]);
    g_string_append(uri, ";type=private");
    onc_json_set_string(record, "key_uri", uri->str);
    onc_json_set_string(record, "pin", onc_json_string(token, "pin"));

    /* SQLite commits by deleting its journal, which it does not sync. */
    return oncd_sync_path(ENROLLER_TOKEN_STORE, FALSE, error);
}

gboolean
enroller_token_make_key(EnrollerFolder *folder, const EnrollerJob *job, json_t *record,
                        GError **error)
{
    g_autofree char *name = token_name(job->owner);
    g_autoptr(json_t) token = open_token(name, error);

    if (!token)
        return FALSE;

    /* From here on, a sweep finds a key that a kill leaves behind. */
    onc_json_set_string(folder->notes, "token", name);
    return enroller_folder_save(folder, ENROLLER_NOTES_FILE, folder->notes, error) &&
           enroller_token_sweep(folder, error) &&
           generate(token, folder->name, job->key_type, record, error);
}

/* Whether the object is either half of the record's key. */
static gboolean
belongs_to(const char *object, const json_t *record)
{
    const char *uri = onc_json_string(record, "key_uri");
    const char *type = uri ? strstr(uri, ";type=") : NULL;
    g_autofree char *pattern = type ? g_strndup(uri, type - uri) : NULL;

    return pattern && oncd_token_uri_matches(object, pattern);
}

gboolean
enroller_token_has_lost(const json_t *record)
{
    g_autoptr(GPtrArray) keys = g_ptr_array_new_with_free_func(g_free);
    const char *uri = onc_json_string(record, "key_uri");
    g_autoptr(json_t) token = NULL;
    char label[33];
    TokenState state;
    int result;

    if (sscanf(uri, "pkcs11:token=%32[^;]", label) != 1 ||
        !(token = json_pack("{ss ss}", "label", label, "pin", onc_json_string(record, "pin"))))
        return TRUE;
    state = enroller_tpm_judge(token, &result);
    if (state != TOKEN_WORKS)
        return state == TOKEN_GONE;
    if (enroller_tpm_list(token, ";type=private", keys) < 0)
        return FALSE;
    ONC_FOREACH (char, key, keys) {
        if (belongs_to(key, record))
            return FALSE;
    }
    return TRUE;
}

static gboolean
is_named(const EnrollerFolder *folder, const char *object)
{
    json_t *pair;
    gsize i;

    json_array_foreach (folder->pairs, i, pair) {
        if (belongs_to(object, pair))
            return TRUE;
    }
    return belongs_to(object, folder->request);
}

gboolean
enroller_token_sweep(const EnrollerFolder *folder, GError **error)
{
    const char *name = onc_json_string(folder->notes, "token");
    g_autofree char *path = enroller_is_plain_name(name) ? token_path(name) : NULL;
    g_autofree char *labelled = g_strconcat(";object=", folder->name, NULL);
    g_autoptr(GPtrArray) objects = g_ptr_array_new_with_free_func(g_free);
    g_autoptr(json_t) token = NULL;
    TokenState state;
    int result;

    if (!path || folder->has_strangers)
        return TRUE;
    if (!enroller_tpm_load(error) || !read_token(path, &token, error))
        return FALSE;
    if (!onc_json_bool(token, "ready"))
        return TRUE;
    if ((state = enroller_tpm_judge(token, &result)) == TOKEN_GONE)
        return TRUE;
    if (state == TOKEN_SILENT || (result = enroller_tpm_list(token, labelled, objects)) < 0)
        return enroller_tpm_fail(error, result);
    ONC_FOREACH (char, object, objects) {
        g_autoptr(OncSecret) uri =
            g_strconcat(object, "?pin-value=", onc_json_string(token, "pin"), NULL);

        if (!is_named(folder, object) &&
            (result = gnutls_pkcs11_delete_url(uri, GNUTLS_PKCS11_OBJ_FLAG_LOGIN)) < 0)
            return enroller_tpm_fail(error, result);
    }
    return TRUE;
}
