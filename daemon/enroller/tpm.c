#include "enroller/tpm.h"

#include <errno.h>
#include <fcntl.h>
#include <glib/gi18n-lib.h>
#include <gnutls/crypto.h>
#include <gnutls/pkcs11.h>
#include <openssl/crypto.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

#include "enroller/folder.h"
#include "pki/x509.h"

#define MODULE "libtpm2_pkcs11.so"
#define DEVICE "/dev/tpmrm0"
#define DATABASE ENROLLER_TOKEN_STORE "/tpm2_pkcs11.sqlite3"
#define TRIAL_STORE ENROLLER_TOKEN_STORE "/.oncd-trial"
#define DEAD_STORE_NOTE ENROLLER_STATE_DIR "/dead-store.json"
#define LABEL_PREFIX "oncd-"

static int lock = -1;
static gboolean loaded;

static OncSecret *
random_hex(gsize size)
{
    g_autoptr(OncSecret) bytes = g_malloc(size);

    oncd_gnutls_must(gnutls_rnd(GNUTLS_RND_KEY, bytes, size));
    return onc_hex(bytes, size);
}

gboolean
enroller_tpm_fail(GError **error, int result)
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

/* The same until another file takes its place. */
static char *
identify_store(void)
{
    struct statx status = {0};

    statx(AT_FDCWD, DATABASE, 0, STATX_INO | STATX_BTIME, &status);
    return g_strdup_printf("%llu %lld.%u", (unsigned long long) status.stx_ino,
                           (long long) status.stx_btime.tv_sec, status.stx_btime.tv_nsec);
}

/* Each use of a dead store counts as a wrong PIN, and a few of those lock the TPM. */
static gboolean
check_store(GError **error)
{
    g_autofree char *identity = identify_store();
    g_autoptr(json_t) note = NULL;

    enroller_record_read(DEAD_STORE_NOTE, &note, NULL);
    if (g_strcmp0(onc_json_string(note, "store"), identity) != 0) {
        unlink(DEAD_STORE_NOTE);
        return TRUE;
    }
    return enroller_fail(error, ENROLLER_ERROR_KEY_LOST,
                         _("the TPM works, but not with %s, which also holds tokens that are not "
                           "oncd's; if the TPM was cleared, they are lost, so move that file away"),
                         DATABASE);
}

gboolean
enroller_tpm_load(GError **error)
{
    int result;

    if (loaded)
        return check_store(error);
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
    if (lock < 0 && (lock = enroller_lock_folder(ENROLLER_TOKEN_DIR, error)) < 0)
        return FALSE;
    if (mkdir(ENROLLER_TOKEN_STORE, 0700) < 0 && errno != EEXIST)
        return onc_fail_errno(error, _("cannot write %s"), ENROLLER_TOKEN_STORE);
    if (!check_store(error))
        return FALSE;

    result = load_store(ENROLLER_TOKEN_STORE);
    if (result == GNUTLS_E_PKCS11_LOAD_ERROR)
        return enroller_fail(error, ENROLLER_ERROR_NO_TPM,
                             _("a key in the TPM needs tpm2-pkcs11; install libtpm2-pkcs11-1"));
    return loaded || enroller_fail(error, ENROLLER_ERROR_TPM,
                                   _("the TPM does not answer, or tpm2-pkcs11 cannot use %s"),
                                   ENROLLER_TOKEN_STORE);
}

void
enroller_tpm_unload(void)
{
    if (loaded)
        gnutls_pkcs11_deinit();
    if (lock >= 0)
        close(lock);
    loaded = FALSE;
    lock = -1;
}

OncSecret *
enroller_tpm_uri(const json_t *token, const char *attributes)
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

gboolean
enroller_tpm_has_token(const json_t *token)
{
    g_autoptr(OncSecret) uri = enroller_tpm_uri(token, "");
    guint flags;

    return gnutls_pkcs11_token_get_flags(uri, &flags) >= 0;
}

int
enroller_tpm_list(const json_t *token, const char *attributes, GPtrArray *uris)
{
    g_autoptr(OncSecret) pattern = enroller_tpm_uri(token, attributes);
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

int
enroller_tpm_initialise(const json_t *token)
{
    const char *pin = onc_json_string(token, "pin");
    g_autoptr(OncSecret) uri = enroller_tpm_uri(token, "");

    if (!enroller_tpm_has_token(token)) {
        g_autofree char *slot = find_slot(FALSE, NULL);
        int result = slot ? gnutls_pkcs11_token_init(slot, pin, onc_json_string(token, "label"))
                          : GNUTLS_E_PKCS11_SLOT_ERROR;

        if (result < 0)
            return result;
    }
    return gnutls_pkcs11_token_set_pin(uri, NULL, pin, GNUTLS_PIN_USER);
}

json_t *
enroller_tpm_token_new(void)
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

gboolean
enroller_tpm_passes_trial(void)
{
    g_autoptr(json_t) token = enroller_tpm_token_new();
    gboolean passed;

    remove_trial_store();
    passed = mkdir(TRIAL_STORE, 0700) == 0 && load_store(TRIAL_STORE) >= 0 &&
             enroller_tpm_initialise(token) >= 0 && enroller_tpm_list(token, "", NULL) >= 0;
    passed = load_store(ENROLLER_TOKEN_STORE) >= 0 && passed;
    remove_trial_store();
    return passed;
}

/* The module puts each new token under the store's first primary key, which went when the TPM was
 * cleared. Others' tokens may be under another, so a store that has any is not oncd's to move. */
gboolean
enroller_tpm_give_up_store(GError **error)
{
    g_autofree char *foreign = find_slot(TRUE, ";token=" LABEL_PREFIX);
    g_autofree char *identity = identify_store();
    g_autoptr(json_t) note = json_pack("{ss}", "store", identity);
    int result;

    if (foreign)
        return enroller_record_write(DEAD_STORE_NOTE, note, error);
    if (rename(DATABASE, DATABASE ".before-clear") < 0)
        return onc_fail_errno(error, _("cannot replace %s"), DATABASE);
    result = load_store(ENROLLER_TOKEN_STORE);
    return result >= 0 || enroller_tpm_fail(error, result);
}

static int
probe(const json_t *token)
{
    return enroller_tpm_has_token(token) ? enroller_tpm_list(token, "", NULL)
                                         : GNUTLS_E_PKCS11_TOKEN_ERROR;
}

static gboolean
looks_gone(int result)
{
    return result == GNUTLS_E_PKCS11_TOKEN_ERROR || result == GNUTLS_E_PKCS11_ERROR;
}

/* The module has one error for nearly everything, so a loss counts only if a trial passes and the
 * token fails again. */
TokenState
enroller_tpm_judge(const json_t *token, int *result)
{
    if (looks_gone(*result = probe(token)) && enroller_tpm_passes_trial() &&
        looks_gone(*result = probe(token)))
        return !enroller_tpm_has_token(token) || enroller_tpm_give_up_store(NULL) ? TOKEN_GONE
                                                                                  : TOKEN_SILENT;
    return *result >= 0 ? TOKEN_WORKS : TOKEN_SILENT;
}
