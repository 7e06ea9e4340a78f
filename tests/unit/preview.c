#include "preview.h"

#include "common/registry.h"
#include "pki/x509.h"
#include "state/keyfile.h"

#define YEAR (365 * 24 * 3600)

Preview *
preview_new(void)
{
    Preview *preview = g_new0(Preview, 1);

    /* A root that does not exist keeps this machine's oncd.conf out. */
    preview->machine = oncd_machine_new(ONCD_MACHINE_ANY, "/nonexistent");
    preview->machine->nm_version = NM_ENCODE_VERSION(1, 42, 4);
    preview->certificates = json_array();
    oncd_plugins_list(); /* they add to the schema */
    preview->origin = ONC_ORIGIN_DEVICE_POLICY;
    return preview;
}

static void
forget_run(Preview *preview)
{
    g_clear_pointer(&preview->profiles, g_ptr_array_unref);
    g_clear_pointer(&preview->state, oncd_state_free);
    g_clear_pointer(&preview->document, onc_document_unref);
}

void
preview_free(Preview *preview)
{
    forget_run(preview);
    json_decref(preview->certificates);
    oncd_machine_free(preview->machine);
    g_free(preview);
}

json_t *
preview_json(const char *format, ...)
{
    json_error_t error;
    va_list args;

    va_start(args, format);
    g_autofree char *text = g_strdelimit(g_strdup_vprintf(format, args), "'", '"');
    va_end(args);

    json_t *value = json_loads(text, JSON_DECODE_ANY, &error);
    if (!value)
        g_error("%s in %s", error.text, text);
    return value;
}

static gnutls_x509_crt_t
sign_self(const char *name, gnutls_x509_privkey_t key, gboolean authority)
{
    gnutls_x509_crt_t x509;

    oncd_gnutls_must(gnutls_x509_crt_init(&x509));
    oncd_gnutls_must(gnutls_x509_crt_set_version(x509, 3));
    oncd_gnutls_must(gnutls_x509_crt_set_serial(x509, "\1", 1));
    oncd_gnutls_must(
        gnutls_x509_crt_set_dn_by_oid(x509, GNUTLS_OID_X520_COMMON_NAME, 0, name, strlen(name)));
    oncd_gnutls_must(gnutls_x509_crt_set_activation_time(x509, time(NULL) - YEAR));
    oncd_gnutls_must(gnutls_x509_crt_set_expiration_time(x509, time(NULL) + YEAR));
    oncd_gnutls_must(gnutls_x509_crt_set_ca_status(x509, authority));
    oncd_gnutls_must(gnutls_x509_crt_set_key(x509, key));
    oncd_gnutls_must(gnutls_x509_crt_sign2(x509, x509, key, GNUTLS_DIG_SHA256, 0));
    return x509;
}

const char *
preview_add_certificate(Preview *preview, const char *guid, const char *type)
{
    gboolean client = g_str_equal(type, "Client");
    g_autoptr(GPtrArray) list = oncd_x509_list_new();
    g_auto(gnutls_x509_privkey_t) key = NULL;

    oncd_gnutls_must(gnutls_x509_privkey_init(&key));
    oncd_gnutls_must(gnutls_x509_privkey_generate(
        key, GNUTLS_PK_ECDSA, GNUTLS_CURVE_TO_BITS(GNUTLS_ECC_CURVE_SECP256R1), 0));
    g_ptr_array_add(list, sign_self(guid, key, !client));

    g_autoptr(OncdCertificate) certificate = oncd_certificate_from_key(key, list, NULL);
    g_autoptr(GBytes) der = client ? oncd_certificate_to_pkcs12(certificate, NULL) : NULL;
    g_autofree char *text =
        der ? g_base64_encode(g_bytes_get_data(der, NULL), g_bytes_get_size(der)) : NULL;
    json_array_append_new(preview->certificates,
                          json_pack("{ss ss ss}", "GUID", guid, "Type", type,
                                    client ? "PKCS12" : "X509", client ? text : certificate->pem));
    return g_intern_string(certificate->pem);
}

static const OncdVersion *
first_version(Preview *preview)
{
    const GPtrArray *networks = preview->state->networks;

    return networks->len > 0 ? ((OncdNetwork *) networks->pdata[0])->version : NULL;
}

NMConnection *
preview_document(Preview *preview, const json_t *document)
{
    char *text = onc_json_dump(document, 0);
    g_autoptr(GBytes) bytes = g_bytes_new_take(text, strlen(text));

    forget_run(preview);
    preview->document = onc_document_read(bytes, preview->origin, NULL, time(NULL));
    preview->state =
        oncd_desire_preview(preview->machine, preview->document, preview->origin, "test.onc");
    preview->findings = ((OncdSourceRecord *) preview->state->sources->pdata[0])->findings;
    preview->profiles = g_ptr_array_new_with_free_func(g_object_unref);
    ONC_FOREACH (OncFinding, finding, preview->findings)
        g_test_message("%s: %s [%s]", finding->path, finding->message, finding->code);
    if (!first_version(preview))
        return NULL;

    ONC_FOREACH (OncdProfile, profile, first_version(preview)->profiles) {
        g_autoptr(GError) error = NULL;

        g_ptr_array_add(preview->profiles, oncd_keyfile_read(profile->keyfile, &error));
        g_assert_no_error(error);
    }
    return preview->profiles->pdata[0];
}

NMConnection *
preview_network(Preview *preview, const char *format, ...)
{
    va_list args;

    va_start(args, format);
    g_autofree char *members = g_strdup_vprintf(format, args);
    va_end(args);

    g_autoptr(json_t) document =
        json_pack("{s[o] sO}", "NetworkConfigurations",
                  preview_json("{'GUID': 'guid', 'Name': 'Test', %s}", members), "Certificates",
                  preview->certificates);
    return preview_document(preview, document);
}

const char *
preview_value(Preview *preview, guint index, const char *name)
{
    g_assert_cmpuint(index, <, preview->profiles->len);

    const OncdProfile *profile = first_version(preview)->profiles->pdata[index];
    g_autoptr(GKeyFile) keyfile = g_key_file_new();
    g_auto(GStrv) parts = g_strsplit(name, ".", 2);
    g_assert_true(g_key_file_load_from_data(keyfile, profile->keyfile, -1, 0, NULL));

    g_autofree char *value = g_key_file_get_string(keyfile, parts[0], parts[1], NULL);
    g_autofree char *gateway = g_key_file_get_string(keyfile, parts[0], "gateway", NULL);

    /* Newer versions of libnm give the gateway a key of its own. */
    if (value && gateway && g_str_equal(parts[1], "address1") && !strchr(value, ',')) {
        g_autofree char *both = g_strjoin(",", value, gateway, NULL);

        return g_intern_string(both);
    }
    return g_intern_string(value);
}

const OncdFile *
preview_file(Preview *preview, const char *path)
{
    ONC_FOREACH (OncdFile, file, first_version(preview)->files) {
        if (g_strcmp0(file->path, path) == 0)
            return file;
    }
    g_error("the network has no file %s", path ? path : "(null)");
}

const char *
preview_codes(Preview *preview, OncSeverity at_least)
{
    g_autoptr(GString) codes = g_string_new(NULL);

    ONC_FOREACH (OncFinding, finding, preview->findings) {
        if (finding->severity >= at_least)
            g_string_append_printf(codes, "%s%s", codes->len ? " " : "", finding->code);
    }
    return g_intern_string(codes->str);
}

void
preview_assert_values(Preview *preview, const char *expected)
{
    g_auto(GStrv) words = g_strsplit(expected, " ", 0);

    for (char **word = words; *word; word++) {
        g_autofree char *name = g_strndup(*word, strcspn(*word, "="));
        const char *value = preview_value(preview, 0, name);
        g_autofree char *actual = g_strconcat(name, "=", value, NULL);

        g_assert_cmpstr(actual, ==, *word);
    }
}

void
preview_assert_n_cases(Preview *preview, const char *frame, const PreviewCase *cases, gsize count)
{
    const char *gap = strchr(frame, '*');

    for (const PreviewCase *item = cases; item < cases + count; item++) {
        g_test_message("%s", item->members);

        NMConnection *profile = preview_network(preview, "%.*s%s%s", (int) (gap - frame), frame,
                                                item->members, gap + 1);
        g_assert_cmpstr(preview_codes(preview, ONC_SEVERITY_WARNING), ==, item->codes);
        g_assert_cmpint(profile != NULL, ==, item->values != NULL);
        if (profile)
            preview_assert_values(preview, item->values);
    }
}
