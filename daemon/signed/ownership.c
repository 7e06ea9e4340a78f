#include "signed/ownership.h"

#include <glib/gi18n-lib.h>
#include <gnutls/crypto.h>

#include "base/file.h"
#include "base/write.h"
#include "signed/encoding.h"

#define FORMAT_VERSION 1
#define NONCE_SIZE 24
#define MAX_NONCES 16

static json_t *
empty_record(void)
{
    return json_pack("{s:i s:n s:n s:{} s:[]}", "version", FORMAT_VERSION, "owner", "manifest",
                     "serials", "nonces");
}

OncdOwnership *
oncd_ownership_new(void)
{
    OncdOwnership *ownership = g_new0(OncdOwnership, 1);

    ownership->enclosed = oncd_revocation_new();
    ownership->latest_usec = G_MININT64;
    ownership->record = empty_record();
    return ownership;
}

void
oncd_ownership_free(OncdOwnership *ownership)
{
    g_clear_pointer(&ownership->owner, oncd_certificate_unref);
    oncd_revocation_free(ownership->enclosed);
    json_decref(ownership->record);
    g_free(ownership);
}

/* The file. */

static OncdCertificate *
read_certificate(const json_t *pem)
{
    return json_is_string(pem) ? oncd_certificate_from_text(json_string_value(pem), NULL) : NULL;
}

static gboolean
read_enclosed(OncdRevocation *enclosed, const json_t *issuers, const json_t *lists)
{
    json_t *value;
    gsize i;

    json_array_foreach (issuers, i, value) {
        OncdCertificate *issuer = read_certificate(value);

        if (!issuer)
            return FALSE;
        g_ptr_array_add(enclosed->issuers, issuer);
    }
    json_array_foreach (lists, i, value) {
        GBytes *list = oncd_base64_decode_any(json_string_value(value), json_string_length(value));

        if (!list)
            return FALSE;
        g_ptr_array_add(enclosed->lists, list);
    }
    return json_is_array(issuers) && json_is_array(lists);
}

static gboolean
read_owner(OncdOwnership *ownership, const json_t *owner)
{
    const char *mode = onc_json_string(owner, "revocation");

    while (g_strcmp0(mode, oncd_revocation_mode_name(ownership->revocation)) != 0) {
        if (ownership->revocation == ONCD_REVOCATION_NEVER)
            return FALSE;
        ownership->revocation++;
    }
    ownership->owner = read_certificate(json_object_get(owner, "certificate"));
    return ownership->owner && read_enclosed(ownership->enclosed, json_object_get(owner, "issuers"),
                                             json_object_get(owner, "lists"));
}

static gboolean
is_mark(const json_t *mark)
{
    return json_is_integer(json_object_get(mark, "serial")) && onc_json_string(mark, "digest");
}

static gboolean
read_record(OncdOwnership *ownership)
{
    const json_t *record = ownership->record;
    const json_t *owner = json_object_get(record, "owner");
    const json_t *manifest = json_object_get(record, "manifest");
    const json_t *latest = json_object_get(record, "latest_usec");
    json_t *serials = json_object_get(record, "serials");
    const char *key;
    json_t *mark;

    json_object_foreach (serials, key, mark) {
        if (!is_mark(mark))
            return FALSE;
    }
    ownership->latest_usec = json_integer_value(latest);
    return onc_json_int(record, "version") == FORMAT_VERSION && json_is_integer(latest) &&
           json_is_object(serials) && json_is_array(json_object_get(record, "nonces")) &&
           (json_is_null(manifest) || is_mark(manifest)) &&
           (json_is_null(owner) || read_owner(ownership, owner));
}

OncdOwnership *
oncd_ownership_load(const char *path, GError **error)
{
    g_autoptr(OncdOwnership) ownership = oncd_ownership_new();
    g_autoptr(GError) cause = NULL;
    g_autoptr(GBytes) bytes = onc_file_read(path, ONC_FILE_ROOT_WRITES, &cause);

    if (g_error_matches(cause, G_FILE_ERROR, G_FILE_ERROR_NOENT))
        return g_steal_pointer(&ownership);
    if (!bytes) {
        onc_fail(error, ONC_ERROR_FAILED, "%s: %s", path, cause->message);
        return NULL;
    }
    json_decref(ownership->record);
    ownership->record = json_loadb(g_bytes_get_data(bytes, NULL), g_bytes_get_size(bytes),
                                   JSON_REJECT_DUPLICATES, NULL);
    if (onc_json_int(ownership->record, "version") > FORMAT_VERSION)
        onc_fail(error, ONC_ERROR_INVALID,
                 _("%s was written by a newer oncd; upgrade, or run \"oncctl enroll --unenroll\" "
                   "and enroll again"),
                 path);
    else if (!read_record(ownership))
        onc_fail(error, ONC_ERROR_INVALID,
                 _("%s is damaged; restore it, or run \"oncctl enroll --unenroll\" and enroll "
                   "again"),
                 path);
    else
        return g_steal_pointer(&ownership);
    return NULL;
}

gboolean
oncd_ownership_save(const OncdOwnership *ownership, const char *path, GError **error)
{
    g_autofree char *text = NULL;

    json_object_set_new(ownership->record, "latest_usec", json_integer(ownership->latest_usec));
    text = onc_json_dump(ownership->record, JSON_INDENT(1));
    return oncd_write_file(path, text, -1, 0600, error);
}

/* The owner. */

static void
forget_owner(OncdOwnership *ownership)
{
    g_clear_pointer(&ownership->owner, oncd_certificate_unref);
    oncd_revocation_free(ownership->enclosed);
    ownership->enclosed = oncd_revocation_new();
}

static json_t *
set_owner(OncdOwnership *ownership, OncdCertificate *owner, OncdRevocationMode mode,
          const OncdRevocation *enclosed, gint64 now)
{
    json_t *issuers = json_array();
    json_t *lists = json_array();

    forget_owner(ownership);
    ownership->owner = oncd_certificate_ref(owner);
    ownership->revocation = mode;
    oncd_revocation_extend(ownership->enclosed, enclosed);
    ONC_FOREACH (OncdCertificate, issuer, ownership->enclosed->issuers)
        json_array_append_new(issuers, json_string(issuer->pem));
    ONC_FOREACH (GBytes, list, ownership->enclosed->lists) {
        g_autofree char *text = oncd_base64_encode(list);

        json_array_append_new(lists, json_string(text));
    }
    json_object_set_new(ownership->record, "owner",
                        json_pack("{s:s s:I s:s s:o s:o}", "certificate", owner->pem, "since",
                                  (json_int_t) now, "revocation", oncd_revocation_mode_name(mode),
                                  "issuers", issuers, "lists", lists));
    return json_object_get(ownership->record, "owner");
}

static gssize
find_nonce(const OncdOwnership *ownership, GBytes *nonce)
{
    g_autofree char *text = oncd_base64_encode(nonce);
    const json_t *nonces = json_object_get(ownership->record, "nonces");

    for (gsize i = 0; i < json_array_size(nonces); i++) {
        if (g_strcmp0(json_string_value(json_array_get(nonces, i)), text) == 0)
            return (gssize) i;
    }
    return -1;
}

static char *
content_digest(const OncdCms *cms)
{
    return onc_sha256_hex(g_bytes_get_data(cms->content, NULL), g_bytes_get_size(cms->content));
}

void
oncd_ownership_set_voucher(OncdOwnership *ownership, const OncdVoucher *voucher, const OncdCms *cms,
                           gint64 now)
{
    json_t *owner = set_owner(ownership, voucher->pinned, voucher->revocation, cms->enclosed, now);
    g_autofree char *digest = content_digest(cms);

    onc_json_set_string(owner, "voucher", digest);
    onc_json_set_string(owner, "assertion", voucher->assertion);
    ownership->latest_usec = voucher->created_usec;
    if (voucher->nonce)
        json_array_remove(json_object_get(ownership->record, "nonces"),
                          find_nonce(ownership, voucher->nonce));
}

void
oncd_ownership_pin(OncdOwnership *ownership, OncdCertificate *owner, gint64 now)
{
    set_owner(ownership, owner, ONCD_REVOCATION_IF_KNOWN, NULL, now);
    ownership->latest_usec = MAX(ownership->latest_usec, now * G_USEC_PER_SEC);
}

void
oncd_ownership_clear(OncdOwnership *ownership)
{
    forget_owner(ownership);
    json_decref(ownership->record);
    ownership->record = empty_record();
}

gboolean
oncd_ownership_came_from(const OncdOwnership *ownership, const OncdCms *cms)
{
    g_autofree char *digest = content_digest(cms);
    const json_t *owner = json_object_get(ownership->record, "owner");

    return g_strcmp0(onc_json_string(owner, "voucher"), digest) == 0;
}

char *
oncd_ownership_add_nonce(OncdOwnership *ownership)
{
    json_t *nonces = json_object_get(ownership->record, "nonces");
    guint8 nonce[NONCE_SIZE];
    char *text;

    oncd_gnutls_must(gnutls_rnd(GNUTLS_RND_KEY, nonce, sizeof nonce));
    text = g_base64_encode(nonce, sizeof nonce);
    json_array_append_new(nonces, json_string(text));
    while (json_array_size(nonces) > MAX_NONCES)
        json_array_remove(nonces, 0);
    return text;
}

gboolean
oncd_ownership_has_nonce(const OncdOwnership *ownership, GBytes *nonce)
{
    return find_nonce(ownership, nonce) >= 0;
}

/* Manifests. The highest serial is remembered for each key between a signer and the owner. So a new
 * owner starts afresh, yet no old manifest comes back when a certificate is renewed, when the pin
 * moves up or down a chain, or when a former owner returns. */

gboolean
oncd_ownership_is_in_force(const OncdOwnership *ownership, const OncdManifest *manifest)
{
    const json_t *last = json_object_get(ownership->record, "manifest");
    g_autofree char *owner = oncd_chain_key_id(ownership->owner);

    return g_strcmp0(onc_json_string(last, "digest"), manifest->digest) == 0 &&
           g_strcmp0(onc_json_string(last, "owner"), owner) == 0;
}

gboolean
oncd_ownership_check_serial(const OncdOwnership *ownership, const OncdManifest *manifest,
                            const GPtrArray *path, GError **error)
{
    long long highest = -1;

    ONC_FOREACH (OncdCertificate, certificate, path) {
        g_autofree char *key = oncd_chain_key_id(certificate);
        const json_t *mark = json_object_get(json_object_get(ownership->record, "serials"), key);

        if (mark && !g_str_equal(onc_json_string(mark, "digest"), manifest->digest))
            highest = MAX(highest, onc_json_int(mark, "serial"));
    }
    if (manifest->serial == highest)
        return onc_fail(error, ONC_ERROR_INVALID,
                        _("another manifest with the serial %lld was accepted before; sign with a "
                          "higher one"),
                        highest);
    if (manifest->serial < highest)
        return onc_fail(error, ONC_ERROR_INVALID,
                        _("the serial %lld is lower than %lld, which was accepted before; sign "
                          "with a higher one"),
                        (long long) manifest->serial, highest);
    return TRUE;
}

void
oncd_ownership_accept(OncdOwnership *ownership, const OncdManifest *manifest, const GPtrArray *path)
{
    g_autoptr(json_t) mark =
        json_pack("{s:I s:s}", "serial", (json_int_t) manifest->serial, "digest", manifest->digest);
    g_autofree char *owner = oncd_chain_key_id(ownership->owner);
    json_t *last = json_copy(mark);

    ONC_FOREACH (OncdCertificate, certificate, path) {
        g_autofree char *key = oncd_chain_key_id(certificate);

        json_object_set(json_object_get(ownership->record, "serials"), key, mark);
    }
    onc_json_set_string(last, "owner", owner);
    onc_json_set_string(last, "signer", manifest->signer->subject);
    json_object_set_new(last, "valid_after", json_integer(manifest->valid_after));
    json_object_set_new(last, "valid_until", json_integer(manifest->valid_until));
    json_object_set_new(ownership->record, "manifest", last);
}

/* The status. */

static void
set_time(json_t *object, const char *key, gint64 time)
{
    g_autofree char *text = onc_format_time(time);

    onc_json_set_string(object, key, text);
}

static json_t *
describe_owner(const OncdOwnership *ownership)
{
    const json_t *saved = json_object_get(ownership->record, "owner");
    json_t *owner = json_object();

    onc_json_set_string(owner, "subject", ownership->owner->subject);
    onc_json_set_string(owner, "sha256", ownership->owner->fingerprint);
    set_time(owner, "not_after", ownership->owner->not_after);
    onc_json_set_string(owner, "method", json_object_get(saved, "voucher") ? "voucher" : "pinned");
    set_time(owner, "since", onc_json_int(saved, "since"));
    onc_json_set_string(owner, "assertion", onc_json_string(saved, "assertion"));
    onc_json_set_string(owner, "revocation", onc_json_string(saved, "revocation"));
    return owner;
}

static json_t *
describe_manifest(const json_t *saved, gint64 now)
{
    json_t *manifest = json_pack("{s:O s:O}", "serial", json_object_get(saved, "serial"), "digest",
                                 json_object_get(saved, "digest"));

    onc_json_set_string(manifest, "signer", onc_json_string(saved, "signer"));
    set_time(manifest, "valid_after", onc_json_int(saved, "valid_after"));
    set_time(manifest, "valid_until", onc_json_int(saved, "valid_until"));
    json_object_set_new(manifest, "expired",
                        json_boolean(now >= onc_json_int(saved, "valid_until")));
    return manifest;
}

void
oncd_ownership_describe(const OncdOwnership *ownership, gint64 now, json_t *status)
{
    const json_t *manifest = json_object_get(ownership->record, "manifest");

    json_object_set_new(status, "owner",
                        ownership->owner ? describe_owner(ownership) : json_null());
    json_object_set_new(status, "manifest",
                        json_is_null(manifest) ? json_null() : describe_manifest(manifest, now));
}
