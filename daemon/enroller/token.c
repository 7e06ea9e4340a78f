#include "enroller/token.h"

#include <errno.h>
#include <glib/gi18n-lib.h>
#include <gnutls/crypto.h>
#include <gnutls/pkcs11.h>
#include <openssl/crypto.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/write.h"
#include "pki/token.h"

#define MODULE "libtpm2_pkcs11.so"
#define DEVICE "/dev/tpmrm0"
#define TOKEN_DIR ENROLLER_STATE_DIR "/tokens"
#define DATABASE ENROLLER_TOKEN_STORE "/tpm2_pkcs11.sqlite3"
#define TRIAL_STORE ENROLLER_TOKEN_STORE "/.oncd-trial"
#define LABEL_PREFIX "oncd-"

typedef enum {
    TOKEN_WORKS,
    TOKEN_ABSENT,
    TOKEN_DEAD,   /* the TPM does not take its sealed secret */
    TOKEN_SILENT, /* anything else, such as a TPM that is locked or does not answer */
} TokenState;

static int lock = -1;
static gboolean loaded;

static OncSecret *
random_hex(gsize size)
{
    g_autoptr(OncSecret) bytes = g_malloc(size);

    oncd_gnutls_must(gnutls_rnd(GNUTLS_RND_KEY, bytes, size));
    return onc_hex(bytes, size);
}

static gboolean
fail_tpm(GError **error, int result)
{
    if (result == GNUTLS_E_PKCS11_PIN_LOCKED)
        return enroller_fail(error, ENROLLER_ERROR_TPM,
                             _("the TPM is locked for a while, after wrong PINs or power cuts"));
    return enroller_fail(error, ENROLLER_ERROR_TPM, _("the TPM failed: %s"),
                         gnutls_strerror(result));
}

static int
load_store(const char *store)
{
    int result;

    if (loaded)
        gnutls_pkcs11_deinit();
    g_setenv("TPM2_PKCS11_STORE", store, TRUE);
    oncd_gnutls_must(gnutls_pkcs11_init(GNUTLS_PKCS11_FLAG_MANUAL, NULL));
    result = gnutls_pkcs11_add_provider(MODULE, NULL);
    loaded = result >= 0;
    if (!loaded)
        gnutls_pkcs11_deinit();
    return result;
}

/* wpa_supplicant reaches a token through one of these. */
static gboolean
openssl_has_pkcs11(void)
{
    g_autofree char *engine =
        g_build_filename(OPENSSL_info(OPENSSL_INFO_ENGINES_DIR), "pkcs11.so", NULL);
    g_autofree char *provider =
        g_build_filename(OPENSSL_info(OPENSSL_INFO_MODULES_DIR), "pkcs11.so", NULL);

    return access(engine, F_OK) == 0 || access(provider, F_OK) == 0;
}

gboolean
enroller_token_load(GError **error)
{
    int result;

    if (loaded)
        return TRUE;
    if (!g_getenv("TPM2_PKCS11_TCTI") && access(DEVICE, F_OK) < 0)
        return enroller_fail(error, ENROLLER_ERROR_NO_TPM, _("this machine has no TPM 2.0"));
    if (!openssl_has_pkcs11())
        return enroller_fail(error, ENROLLER_ERROR_NO_TPM,
                             _("a key in the TPM needs OpenSSL's PKCS#11 engine; install "
                               "libengine-pkcs11-openssl"));

    /* Left to itself, the module would also take any program on a local port for the TPM. */
    g_setenv("TPM2_PKCS11_TCTI", "device:" DEVICE, FALSE);
    g_setenv("TPM2_PKCS11_LOG_LEVEL", "0", FALSE);
    g_setenv("TSS2_LOG", "fapi+none", FALSE);
    if (lock < 0 && (lock = enroller_lock_folder(TOKEN_DIR, error)) < 0)
        return FALSE;
    if (mkdir(ENROLLER_TOKEN_STORE, 0700) < 0 && errno != EEXIST)
        return onc_fail_errno(error, _("cannot write %s"), ENROLLER_TOKEN_STORE);

    result = load_store(ENROLLER_TOKEN_STORE);
    if (result == GNUTLS_E_PKCS11_LOAD_ERROR)
        return enroller_fail(error, ENROLLER_ERROR_NO_TPM,
                             _("a key in the TPM needs tpm2-pkcs11; install libtpm2-pkcs11-1"));
    return loaded || enroller_fail(error, ENROLLER_ERROR_TPM,
                                   _("the TPM does not answer, or tpm2-pkcs11 cannot use %s"),
                                   ENROLLER_TOKEN_STORE);
}

void
enroller_token_unload(void)
{
    if (loaded)
        gnutls_pkcs11_deinit();
    if (lock >= 0)
        close(lock);
    loaded = FALSE;
    lock = -1;
}

/* A token is a record with "label" and "pin". `attributes` may be "". */
static OncSecret *
uri_in(const json_t *token, const char *attributes)
{
    return g_strdup_printf("pkcs11:token=%s%s?pin-value=%s", onc_json_string(token, "label"),
                           attributes, onc_json_string(token, "pin"));
}

/* The URI of the first token that is, or is not, initialised, and whose URI lacks `without`. */
static char *
find_slot(gboolean initialised, const char *without)
{
    char *found = NULL;
    char *uri;

    for (guint i = 0;
         !found && gnutls_pkcs11_token_get_url(i, GNUTLS_PKCS11_URL_GENERIC, &uri) >= 0; i++) {
        gboolean has_label = !g_str_has_suffix(uri, ";token=");

        if (has_label == initialised && !(without && strstr(uri, without)))
            found = g_strdup(uri);
        gnutls_free(uri);
    }
    return found;
}

static gboolean
is_present(const json_t *token)
{
    g_autoptr(OncSecret) uri = uri_in(token, "");
    guint flags;

    return gnutls_pkcs11_token_get_flags(uri, &flags) >= 0;
}

/* Logs in, and adds the URI of each object that has the attributes to `uris`, if that is given. */
static int
list_objects(const json_t *token, const char *attributes, GPtrArray *uris)
{
    g_autoptr(OncSecret) pattern = uri_in(token, attributes);
    gnutls_pkcs11_obj_t *objects = NULL;
    guint count = 0;
    int result =
        gnutls_pkcs11_obj_list_import_url4(&objects, &count, pattern, GNUTLS_PKCS11_OBJ_FLAG_LOGIN);

    for (guint i = 0; i < count; i++) {
        char *uri;

        if (uris &&
            gnutls_pkcs11_obj_export_url(objects[i], GNUTLS_PKCS11_URL_GENERIC, &uri) >= 0) {
            g_ptr_array_add(uris, g_strdup(uri));
            gnutls_free(uri);
        }
        gnutls_pkcs11_obj_deinit(objects[i]);
    }
    gnutls_free(objects);
    return result;
}

/* Goes on from wherever an earlier call was cut short. */
static int
initialise(const json_t *token)
{
    const char *pin = onc_json_string(token, "pin");
    g_autoptr(OncSecret) uri = uri_in(token, "");

    if (!is_present(token)) {
        g_autofree char *slot = find_slot(FALSE, NULL);
        int result = slot ? gnutls_pkcs11_token_init(slot, pin, onc_json_string(token, "label"))
                          : GNUTLS_E_PKCS11_SLOT_ERROR;

        if (result < 0)
            return result;
    }
    return gnutls_pkcs11_token_set_pin(uri, NULL, pin, GNUTLS_PIN_USER);
}

static json_t *
token_new(void)
{
    g_autofree char *suffix = random_hex(6);
    g_autoptr(OncSecret) pin = random_hex(12);

    return json_pack("{ss+ ss}", "label", LABEL_PREFIX, suffix, "pin", pin);
}

static void
remove_trial_store(void)
{
    g_autoptr(GDir) listing = g_dir_open(TRIAL_STORE, 0, NULL);
    const char *name;

    while (listing && (name = g_dir_read_name(listing))) {
        g_autofree char *path = g_build_filename(TRIAL_STORE, name, NULL);

        unlink(path);
    }
    rmdir(TRIAL_STORE);
}

/* Whether a token works in an empty store. If so, neither the TPM nor the disk is at fault. */
static gboolean
passes_trial(void)
{
    g_autoptr(json_t) token = token_new();
    gboolean passed;

    remove_trial_store();
    passed = mkdir(TRIAL_STORE, 0700) == 0 && load_store(TRIAL_STORE) >= 0 &&
             initialise(token) >= 0 && list_objects(token, "", NULL) >= 0;
    passed = load_store(ENROLLER_TOKEN_STORE) >= 0 && passed;
    remove_trial_store();
    return passed;
}

static TokenState
probe(const json_t *token, int *result)
{
    *result = GNUTLS_E_PKCS11_TOKEN_ERROR;
    if (!is_present(token))
        return TOKEN_ABSENT;
    *result = list_objects(token, "", NULL);
    if (*result >= 0)
        return TOKEN_WORKS;
    return *result == GNUTLS_E_PKCS11_ERROR ? TOKEN_DEAD : TOKEN_SILENT;
}

/* The module has one error for nearly everything, so a loss counts only if a trial passes and the
 * token fails again. `result` is GnuTLS's. */
static TokenState
judge(const json_t *token, int *result)
{
    TokenState state = probe(token, result);

    if (state == TOKEN_WORKS || state == TOKEN_SILENT)
        return state;
    return passes_trial() ? probe(token, result) : TOKEN_SILENT;
}

static gboolean
fail_dead_store(GError **error)
{
    return enroller_fail(error, ENROLLER_ERROR_NO_TPM,
                         _("the TPM works, but not with %s, which holds tokens that are not "
                           "oncd's; if the TPM was cleared, they are lost, so move that file away"),
                         DATABASE);
}

/* The module puts each new token under the store's first primary key, which went when the TPM was
 * cleared. Others' tokens may be under another, so a store that has any is not oncd's to move. */
static gboolean
replace_store(GError **error)
{
    g_autofree char *foreign = find_slot(TRUE, ";token=" LABEL_PREFIX);
    int result;

    if (foreign)
        return fail_dead_store(error);
    if (rename(DATABASE, DATABASE ".before-clear") < 0)
        return onc_fail_errno(error, _("cannot replace %s"), DATABASE);
    result = load_store(ENROLLER_TOKEN_STORE);
    return result >= 0 || fail_tpm(error, result);
}

static gboolean
set_up(const char *path, json_t *token, GError **error)
{
    int result;

    json_object_set_new(token, "ready", json_false());
    if (!enroller_record_write(path, token, error))
        return FALSE;
    result = initialise(token);
    if (result < 0 && !passes_trial())
        return fail_tpm(error, result);
    if (result < 0 && (result = initialise(token)) < 0) {
        if (result != GNUTLS_E_PKCS11_ERROR)
            return fail_tpm(error, result);
        if (!replace_store(error))
            return FALSE;
        if ((result = initialise(token)) < 0)
            return fail_tpm(error, result);
    }
    json_object_set_new(token, "ready", json_true());
    json_object_set_new(token, "has_worked", json_true());
    return oncd_sync_path(ENROLLER_TOKEN_STORE, FALSE, error) &&
           enroller_record_write(path, token, error);
}

static gboolean
make_usable(const char *path, json_t *token, GError **error)
{
    TokenState state = TOKEN_ABSENT;
    int result = 0;

    if (!enroller_token_load(error))
        return FALSE;
    if (onc_json_bool(token, "ready"))
        state = judge(token, &result);
    if (state == TOKEN_SILENT)
        return fail_tpm(error, result);
    return state == TOKEN_WORKS || set_up(path, token, error);
}

static char *
token_path(const char *name)
{
    return g_strconcat(TOKEN_DIR "/", name, ".json", NULL);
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

static json_t *
open_token(const char *name, GError **error)
{
    g_autofree char *path = token_path(name);
    g_autoptr(GError) failure = NULL;
    g_autoptr(json_t) token = NULL;

    /* Loading takes the lock, without which another job might be writing the file. */
    enroller_token_load(&failure);
    if (!read_token(path, &token, error))
        return NULL;
    if (!token)
        token = token_new();
    if (!failure && make_usable(path, token, &failure))
        return g_steal_pointer(&token);

    /* A TPM that has never worked is as good as none. */
    if (enroller_cause(failure) == ENROLLER_ERROR_TPM && !onc_json_bool(token, "has_worked"))
        failure->code = ENROLLER_ERROR_NO_TPM;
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
    g_autoptr(OncSecret) place = uri_in(token, "");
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
    if (!loaded)
        return FALSE;
    state = judge(token, &result);
    if (state != TOKEN_WORKS)
        return state != TOKEN_SILENT;
    if (list_objects(token, ";type=private", keys) < 0)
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
    if (!enroller_token_load(error) || !read_token(path, &token, error))
        return FALSE;
    if (!onc_json_bool(token, "ready"))
        return TRUE;
    if ((result = list_objects(token, labelled, objects)) < 0) {
        state = judge(token, &result);
        return state == TOKEN_ABSENT || state == TOKEN_DEAD || fail_tpm(error, result);
    }
    ONC_FOREACH (char, object, objects) {
        g_autoptr(OncSecret) uri =
            g_strconcat(object, "?pin-value=", onc_json_string(token, "pin"), NULL);

        if (!is_named(folder, object) &&
            (result = gnutls_pkcs11_delete_url(uri, GNUTLS_PKCS11_OBJ_FLAG_LOGIN)) < 0)
            return fail_tpm(error, result);
    }
    return TRUE;
}
