#include "mint.h"

#include <ftw.h>
#include <gio/gio.h>
#include <time.h>

#include "pki/x509.h"

#define MUST(call) g_assert_cmpint(call, >=, 0)

static gpointer
keep(gpointer object, GDestroyNotify destroy)
{
    g_test_queue_destroy(destroy, object);
    return object;
}

static gnutls_x509_privkey_t
make_key(const OncdCertificate *from, gboolean rsa)
{
    gnutls_x509_privkey_t key;

    MUST(gnutls_x509_privkey_init(&key));
    if (from)
        MUST(gnutls_x509_privkey_import(
            key, &(gnutls_datum_t){(guint8 *) from->key_pem, strlen(from->key_pem)},
            GNUTLS_X509_FMT_PEM));
    else
        MUST(gnutls_x509_privkey_generate(key, rsa ? GNUTLS_PK_RSA : GNUTLS_PK_ECDSA,
                                          rsa ? 2048 : 256, 0));
    return key;
}

static void
add_names(gnutls_x509_crt_t x509, const Minting *minting)
{
    MUST(gnutls_x509_crt_set_dn(x509, minting->subject, NULL));
    if (minting->email)
        MUST(gnutls_x509_crt_set_subject_alt_name(x509, GNUTLS_SAN_RFC822NAME, minting->email,
                                                  strlen(minting->email), GNUTLS_FSAN_APPEND));
    if (minting->upn)
        MUST(gnutls_x509_crt_set_subject_alt_othername(
            x509, "1.3.6.1.4.1.311.20.2.3", minting->upn, strlen(minting->upn),
            GNUTLS_FSAN_APPEND | GNUTLS_FSAN_ENCODE_UTF8_STRING));
}

OncdCertificate *
mint(const Minting *minting)
{
    static guint8 serial;
    const OncdCertificate *issuer = minting->issuer;
    g_auto(gnutls_x509_privkey_t) key = make_key(minting->key_of, minting->rsa);
    g_auto(gnutls_x509_privkey_t) signing_key = issuer ? make_key(issuer, FALSE) : NULL;
    g_auto(gnutls_x509_crt_t) signer = issuer ? oncd_certificate_to_x509(issuer) : NULL;
    g_autoptr(GPtrArray) list = oncd_x509_list_new();
    gint64 now = time(NULL);
    g_auto(gnutls_x509_crt_t) x509 = NULL;
    gnutls_datum_t der;

    MUST(gnutls_x509_crt_init(&x509));
    MUST(gnutls_x509_crt_set_version(x509, 3));
    MUST(gnutls_x509_crt_set_serial(x509, (guint8[]){1, ++serial}, 2));
    MUST(gnutls_x509_crt_set_key(x509, key));
    MUST(gnutls_x509_crt_set_basic_constraints(x509, minting->ca, -1));
    MUST(gnutls_x509_crt_set_activation_time(x509, minting->not_before ?: now - DAY));
    MUST(gnutls_x509_crt_set_expiration_time(x509, minting->not_after ?: now + 365 * DAY));
    add_names(x509, minting);
    MUST(gnutls_x509_crt_sign2(x509, signer ?: x509, signing_key ?: key, GNUTLS_DIG_SHA256, 0));

    /* GnuTLS compares names only in a certificate that it has parsed. */
    MUST(gnutls_x509_crt_export2(x509, GNUTLS_X509_FMT_DER, &der));
    g_assert_true(oncd_x509_list_add(list, &der, NULL));
    gnutls_free(der.data);
    return keep(oncd_certificate_from_key(key, list, NULL),
                (GDestroyNotify) oncd_certificate_unref);
}

static char *test_folder;

static int
remove_entry(const char *path, const struct stat *status, int kind, struct FTW *position)
{
    return remove(path);
}

static void
remove_folder(gpointer unused)
{
    MUST(nftw(test_folder, remove_entry, 8, FTW_DEPTH | FTW_PHYS));
    g_clear_pointer(&test_folder, g_free);
}

/* G_TEST_OPTION_ISOLATE_DIRS would do, but leaks. */
const char *
mint_folder(void)
{
    if (!test_folder)
        test_folder = keep(g_dir_make_tmp("oncd-test-XXXXXX", NULL), remove_folder);
    return test_folder;
}

const char *
mint_file_from_bytes(const char *name, GBytes *bytes)
{
    char *path = keep(g_build_filename(mint_folder(), name, NULL), g_free);
    g_autofree char *folder = g_path_get_dirname(path);

    MUST(g_mkdir_with_parents(folder, 0700));
    g_assert_true(g_file_set_contents_full(path, g_bytes_get_data(bytes, NULL),
                                           (gssize) g_bytes_get_size(bytes),
                                           G_FILE_SET_CONTENTS_NONE, 0600, NULL));
    return path;
}

const char *
mint_file(const char *name, const char *text)
{
    g_autoptr(GBytes) bytes = g_bytes_new_static(text, strlen(text));

    return mint_file_from_bytes(name, bytes);
}

GBytes *
mint_with_openssl(const char *format, ...)
{
    g_autoptr(GSubprocessLauncher) launcher =
        g_subprocess_launcher_new(G_SUBPROCESS_FLAGS_STDOUT_PIPE);
    g_autoptr(GSubprocess) child = NULL;
    g_autoptr(GString) command = g_string_new("openssl ");
    g_autoptr(GError) error = NULL;
    g_auto(GStrv) argv = NULL;
    GBytes *output;
    va_list args;

    va_start(args, format);
    g_string_append_vprintf(command, format, args);
    va_end(args);
    g_assert_true(g_shell_parse_argv(command->str, NULL, &argv, NULL));
    g_subprocess_launcher_set_cwd(launcher, mint_folder());
    child = g_subprocess_launcher_spawnv(launcher, (const char *const *) argv, &error);
    g_assert_no_error(error);
    g_assert_true(g_subprocess_communicate(child, NULL, NULL, &output, NULL, NULL));
    g_assert_true(g_subprocess_get_successful(child));
    return output;
}

GBytes *
mint_pkcs12(const OncdCertificate *client, const char *others, const char *options)
{
    g_autofree char *all = g_strconcat(client->pem, others, NULL);

    mint_file("export.crt", all);
    mint_file("export.key", client->key_pem);
    return mint_with_openssl("pkcs12 -export -in export.crt -inkey export.key -passout pass: %s",
                             options);
}
