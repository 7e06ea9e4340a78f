/* Fields that point at certificates and APNs elsewhere in the file. */
#include <glib/gi18n-lib.h>

#include "onc/check.h"
#include "onc/spelling.h"

/* What is longer is more likely a pasted key than a GUID, and is not shown. */
#define MAX_GUID_SHOWN 100

/* Each reference is a copy later on, so a small file could otherwise fill the memory. */
#define MAX_REFERRED_BYTES ((gsize) 128 * 1024 * 1024)
#define BYTES_PER_VALUE 512

static gboolean
charge(OncCheck *check, gsize bytes)
{
    if (check->referred_bytes + bytes <= MAX_REFERRED_BYTES) {
        check->referred_bytes += bytes;
        return TRUE;
    }
    /* Used up for good, so that nothing more is measured in vain. */
    check->referred_bytes = MAX_REFERRED_BYTES;
    onc_check_error(check, NULL, "limit",
                    _("the file's references add up to more than the limit of 128 MiB; split it"));
    return FALSE;
}

static gboolean
is_spent(const OncCheck *check)
{
    return check->referred_bytes == MAX_REFERRED_BYTES;
}

static gsize
certificate_size(const OncdCertificate *certificate)
{
    return strlen(certificate->pem) + (certificate->chain_pem ? strlen(certificate->chain_pem) : 0);
}

static gsize
apn_size(json_t *apn)
{
    gsize size = BYTES_PER_VALUE;
    const char *key;
    json_t *value;

    json_object_foreach (apn, key, value)
        size += json_string_length(value) + (1 + json_array_size(value)) * BYTES_PER_VALUE;
    return size;
}

static const char *
suggest_guid(OncCheck *check, const char *guid)
{
    OncSpelling spelling = {.typed = guid};
    GHashTableIter iter;
    gpointer known;

    if (!onc_check_may_compare(check, g_hash_table_size(check->certificates)))
        return NULL;
    g_hash_table_iter_init(&iter, check->certificates);
    while (g_hash_table_iter_next(&iter, &known, NULL))
        onc_spelling_offer(&spelling, known);
    return spelling.best;
}

static gboolean
names_file(const char *text)
{
    static const char *const patterns[] = {"/*",    "~/*",   "./*",   "../*",  "file:*", "?:\\*",
                                           "*.pem", "*.crt", "*.cer", "*.der", "*.p12",  "*.pfx"};
    g_autofree char *lower = strlen(text) < PATH_MAX ? g_ascii_strdown(text, -1) : NULL;

    for (gsize i = 0; lower && !strchr(text, '\n') && i < G_N_ELEMENTS(patterns); i++) {
        if (g_pattern_match_simple(patterns[i], lower))
            return TRUE;
    }
    return FALSE;
}

void
onc_check_refuse_certificate(OncCheck *check, const char *key, const char *text,
                             const GError *error)
{
    const char *message = error->message;

    if (names_file(text) && g_strcmp0(key, "PKCS12") == 0)
        message = _("this names a file, but an ONC file holds its certificates itself; put the "
                    "output of \"base64 -w0 FILE.p12\" here, of a file with the empty password, or "
                    "let \"oncctl new\" embed any certificate and key");
    else if (names_file(text))
        message = _("this names a file, but an ONC file holds its certificates itself; paste the "
                    "text of the PEM file here, or let \"oncctl new\" embed it");
    onc_check_error(check, key,
                    g_error_matches(error, ONC_ERROR, ONC_ERROR_LIMIT) ? "limit"
                                                                       : "bad-certificate",
                    "%s", message);
}

static void
report_dangling(OncCheck *check, const char *guid, gboolean wants_client)
{
    const char *suggestion;

    if (names_file(guid))
        onc_check_error(check, NULL, "dangling-ref",
                        _("this names a file, but an ONC file holds its certificates itself; add "
                          "an entry with the file's content in %s to Certificates and put its GUID "
                          "here, or let \"oncctl new\" embed the file"),
                        wants_client ? "PKCS12" : "X509");
    else if (strlen(guid) > MAX_GUID_SHOWN)
        onc_check_error(check, NULL, "dangling-ref",
                        _("no certificate has this GUID; put the certificate in this file's "
                          "Certificates, and its GUID here"));
    else if ((suggestion = suggest_guid(check, guid)))
        onc_check_error(check, NULL, "dangling-ref",
                        _("no certificate has the GUID \"%s\"; did you mean \"%.200s\"?"), guid,
                        suggestion);
    else
        onc_check_error(check, NULL, "dangling-ref",
                        _("no certificate has the GUID \"%s\"; add it to this file's Certificates"),
                        guid);
}

gboolean
onc_check_reference(OncCheck *check, const OncField *field, const char *guid)
{
    const OncEntry *entry = g_hash_table_lookup(check->certificates, guid);
    gboolean wants_client = (field->flags & ONC_FIELD_CLIENT) != 0;

    if (!entry)
        report_dangling(check, guid, wants_client);
    else if (entry->refused)
        onc_check_error(check, NULL, "refused-ref",
                        _("the certificate \"%.200s\" was refused; correct %s"), guid, entry->path);
    else if (entry->remove)
        onc_check_error(check, NULL, "dangling-ref",
                        _("this file removes the certificate \"%.200s\"; refer to another"), guid);
    else if (wants_client && !entry->certificate->key_pem)
        onc_check_error(check, NULL, "wrong-certificate",
                        _("\"%.200s\" has no key; refer to a certificate of Type Client"), guid);
    else if (!wants_client && entry->certificate->key_pem)
        onc_check_error(check, NULL, "wrong-certificate",
                        _("\"%.200s\" is a client's certificate; refer to one of Type Authority or "
                          "Server"),
                        guid);
    else
        return charge(check, is_spent(check) ? 1 : certificate_size(entry->certificate));
    return FALSE;
}

gboolean
onc_check_inline_certificate(OncCheck *check, const char *text)
{
    OncdCertificate *certificate = g_hash_table_lookup(check->inline_certificates, text);
    g_autoptr(GError) error = NULL;

    if (!certificate) {
        /* One is enough to refuse the entry, and a list may hold very many. */
        if (check->entry_has_error)
            return FALSE;
        if (!(certificate = oncd_certificate_from_text(text, &error))) {
            onc_check_refuse_certificate(check, NULL, text, error);
            return FALSE;
        }
        g_hash_table_insert(check->inline_certificates, g_strdup(text), certificate);
    }
    onc_check_dates(check, NULL, certificate);
    return TRUE;
}

/* `name` tells the certificates of a bundle apart, and is "" for one that is alone. */
static void
check_dates(OncCheck *check, const char *key, const OncdCertificate *certificate, const char *name)
{
    gboolean early = certificate->not_after >= check->now && certificate->not_before > check->now;
    g_autofree char *date = NULL;
    g_autofree char *text = NULL;
    const char *code;

    if (!early && certificate->not_after > check->now + ONCD_EXPIRY_NOTICE)
        return;
    date = onc_format_time(early ? certificate->not_before : certificate->not_after);
    if (early) {
        code = "not-yet-valid";
        text = g_strdup_printf(_("the certificate is not valid before %s; check the clock"), date);
    } else if (certificate->not_after < check->now) {
        code = "expired";
        text = g_strdup_printf(_("the certificate expired on %s; replace it"), date);
    } else {
        code = "expires-soon";
        text = g_strdup_printf(_("the certificate expires on %s; replace it"), date);
    }
    onc_check_warn(check, key, code, "%.200s%s%s", name, *name ? ": " : "", text);
}

void
onc_check_dates(OncCheck *check, const char *key, const OncdCertificate *certificate)
{
    check_dates(check, key, certificate, certificate->others ? certificate->subject : "");
    ONC_FOREACH (const OncdCertificate, other, certificate->others)
        check_dates(check, key, other, other->subject);
}

void
onc_check_resolve_apns(OncCheck *check, json_t *object, const char *from, const char *to)
{
    json_t *ids = json_object_get(object, from);
    json_t *apns, *id;
    gsize field_mark;
    size_t i;

    if (!ids)
        return;
    if (json_array_size(json_object_get(object, to)) > 0)
        onc_check_warn(check, to, "ignored-field", _("%s replaces this; remove one of the two"),
                       from);
    apns = json_array();
    field_mark = onc_check_enter(check, from);
    json_array_foreach (ids, i, id) {
        json_t *apn = json_object_get(check->apns, json_string_value(id));
        gsize mark = onc_check_enter_item(check, i);

        if (!apn)
            onc_check_error(check, NULL, "dangling-ref",
                            _("no usable APN has the Id \"%.64s\"; add it to AdminAPNList, or "
                              "correct it there"),
                            json_string_value(id));
        else if (charge(check, apn_size(apn)))
            json_array_append(apns, apn);
        onc_check_leave(check, mark);
    }
    onc_check_leave(check, field_mark);
    json_object_set_new(object, to, apns);
    json_object_del(object, from);
}
