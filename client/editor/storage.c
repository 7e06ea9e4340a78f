/* Opening and saving, plain or encrypted. */
#include <glib/gi18n-lib.h>
#include <stdlib.h>

#include "base/text.h"
#include "base/write.h"
#include "convert/convert.h"
#include "editor/model.h"
#include "onc/envelope.h"

static gboolean
fail_with_finding(const GPtrArray *findings, OncError code, GError **error)
{
    const OncFinding *finding = onc_findings_first(findings, ONC_SEVERITY_ERROR);

    if (!finding)
        return onc_fail(error, code, _("The file holds nothing that can be used."));
    if (!finding->line)
        return onc_fail(error, code, "%s", finding->message);
    return onc_fail(error, code, _("Line %u, column %u: %s"), finding->line, finding->column,
                    finding->message);
}

static char *
checksum_of(GBytes *bytes)
{
    return g_compute_checksum_for_bytes(G_CHECKSUM_SHA256, bytes);
}

static gboolean
has_comments(GBytes *bytes)
{
    g_autoptr(GPtrArray) findings = onc_findings_new();
    g_autoptr(OncSecret) text = onc_text_decode(bytes, findings);
    gboolean in_string = FALSE;

    for (const char *at = text; at && *at; at++) {
        if (*at == '"')
            in_string = !in_string;
        else if (in_string && at[0] == '\\' && at[1])
            at++;
        else if (!in_string && at[0] == '/' && (at[1] == '/' || at[1] == '*'))
            return TRUE;
    }
    return FALSE;
}

static gboolean
parse(EditorModel *self, GBytes *bytes, GError **error)
{
    g_autoptr(GPtrArray) findings = onc_findings_new();
    g_autoptr(json_t) root = onc_text_parse_with_nul(bytes, findings);
    g_autoptr(json_t) inner = root ? onc_document_unwrap(root, findings) : NULL;

    if (!inner)
        return fail_with_finding(findings, ONC_ERROR_INVALID, error);
    json_decref(self->now.root);
    self->now.root = g_steal_pointer(&root);
    self->has_comments |= has_comments(bytes);
    return TRUE;
}

static gboolean
unseal(EditorModel *self, const char *passphrase, GError **error)
{
    g_autoptr(GPtrArray) findings = onc_findings_new();
    g_autoptr(json_t) envelope = onc_envelope_check(editor_model_get(self, ""), findings);
    g_autoptr(GBytes) text = NULL;

    if (!envelope)
        return fail_with_finding(findings, ONC_ERROR_INVALID, error);
    self->now.passphrase = g_strdup(passphrase ? passphrase : "");
    self->envelope = json_incref(self->now.root);
    text = onc_envelope_open(envelope, self->now.passphrase, error);
    if (!text || !parse(self, text, error))
        return FALSE;
    return !onc_envelope_detect(editor_model_get(self, "")) ||
           onc_fail(error, ONC_ERROR_INVALID,
                    _("the file is encrypted twice; remove a layer with oncctl decrypt"));
}

/* One of the other formats is JSON too. */
static const OncForeign *
other_format(GBytes *bytes)
{
    g_autoptr(GPtrArray) findings = onc_findings_new();
    const OncForeign *format = onc_foreign_detect(bytes);
    g_autoptr(json_t) root = format ? onc_text_parse_with_nul(bytes, findings) : NULL;

    return !root || json_object_get(root, "remote") ? format : NULL;
}

/* ONC has no place for this, but the daemon's folders tell. */
static OncOrigin
guess_origin(const char *path)
{
    return strstr(path, "/user-policy.d/") ? ONC_ORIGIN_USER_POLICY : ONC_ORIGIN_DEVICE_POLICY;
}

EditorModel *
editor_model_open(const char *path, const char *passphrase, GPtrArray *notes, GError **error)
{
    g_autoptr(EditorModel) self = editor_model_new();
    g_autoptr(GBytes) bytes = onc_file_read(path, ONC_FILE_ANY_OWNER, error);
    const OncForeign *format = bytes ? other_format(bytes) : NULL;

    if (format) {
        const ConvertOptions options = {.path = path, .passphrase = passphrase};
        g_autoptr(ConvertResult) result = convert_bytes(bytes, format, &options);

        if (!result->document) {
            fail_with_finding(result->findings,
                              result->needs_passphrase ? ONC_ERROR_PASSPHRASE : ONC_ERROR_INVALID,
                              error);
            return NULL;
        }
        onc_findings_extend(notes, result->findings, NULL);
        json_object_update(self->now.root, result->document);
        return g_steal_pointer(&self);
    }
    if (!bytes || !parse(self, bytes, error) ||
        (onc_envelope_detect(editor_model_get(self, "")) && !unseal(self, passphrase, error)))
        return NULL;
    self->path = g_canonicalize_filename(path, NULL);
    self->origin = guess_origin(self->path);
    self->checksum = checksum_of(bytes);
    editor_model_mark_saved(self);
    return g_steal_pointer(&self);
}

static GBytes *
dump(const json_t *root)
{
    g_autoptr(OncSecret) exact = onc_json_dump(root, JSON_INDENT(2));
    g_autoptr(OncSecret) text = onc_json_dump(root, JSON_INDENT(2) | JSON_REAL_PRECISION(15));
    gboolean keeps_values = g_str_equal(exact, text);
    char *whole;

    /* 1.1 should not become 1.1000000000000001, but no number may change. */
    if (!keeps_values) {
        g_autoptr(json_t) again = json_loads(text, JSON_ALLOW_NUL, NULL);

        keeps_values = json_equal(again, root);
    }
    whole = g_strconcat(keeps_values ? text : exact, "\n", NULL);
    return onc_secret_bytes_take(whole, strlen(whole));
}

GBytes *
editor_model_dump(const EditorModel *self)
{
    return dump(self->now.root);
}

/* The new envelope goes into the old one, whose wrapper and other fields stay. */
static GBytes *
seal(const EditorModel *self, GBytes *text, GError **error)
{
    g_autoptr(EditorModel) outside = editor_model_new();
    g_autoptr(json_t) sealed = NULL;
    gint64 rounds;
    const char *key;
    json_t *value;

    if (self->envelope) {
        json_decref(outside->now.root);
        outside->now.root = json_deep_copy(self->envelope);
    }
    rounds = json_integer_value(editor_model_get(outside, "Iterations"));
    if (rounds < ONC_PORTABLE_ROUNDS_MIN)
        rounds = ONC_PORTABLE_ROUNDS_MAX;
    if (!(sealed = onc_envelope_seal(text, self->now.passphrase, rounds, error)))
        return NULL;
    json_object_foreach (sealed, key, value)
        editor_model_set(outside, key, json_incref(value));
    return dump(outside->now.root);
}

gboolean
editor_model_changed_on_disk(const EditorModel *self)
{
    g_autoptr(GBytes) bytes =
        self->path ? onc_file_read(self->path, ONC_FILE_ANY_OWNER, NULL) : NULL;
    g_autofree char *checksum = bytes ? checksum_of(bytes) : NULL;

    return checksum && !g_str_equal(checksum, self->checksum);
}

static gboolean
may_replace(const char *path, GError **error)
{
    g_autoptr(EditorModel) other = editor_model_new();
    g_autoptr(GBytes) bytes = NULL;

    if (!g_file_test(path, G_FILE_TEST_EXISTS))
        return TRUE;
    if (!(bytes = onc_file_read(path, ONC_FILE_ANY_OWNER, error)))
        return FALSE;
    if (g_bytes_get_size(bytes) == 0 || (!other_format(bytes) && parse(other, bytes, NULL)))
        return TRUE;
    return onc_fail(error, ONC_ERROR_DENIED,
                    _("The file of that name is broken or of another format, so it is not "
                      "replaced. Save under another name."));
}

gboolean
editor_model_save(EditorModel *self, const char *path, GError **error)
{
    g_autoptr(GBytes) text = editor_model_dump(self);
    g_autoptr(GBytes) bytes = NULL;
    g_autoptr(GPtrArray) findings = onc_findings_new();
    g_autofree char *target = realpath(path, NULL); /* a link stays a link */
    gsize size;
    const char *data;

    editor_model_check_scopes(self, findings);
    if (findings->len > 0)
        return fail_with_finding(findings, ONC_ERROR_INVALID, error);
    if (!may_replace(path, error))
        return FALSE;
    if (!(bytes = self->now.passphrase ? seal(self, text, error) : g_bytes_ref(text)))
        return FALSE;
    data = g_bytes_get_data(bytes, &size);
    if (size > ONC_MAX_FILE_SIZE)
        return onc_fail(error, ONC_ERROR_LIMIT, _("the file is larger than the limit of 16 MiB"));
    if (!oncd_write_file(target ? target : path, data, (gssize) size, 0600, error))
        return FALSE;
    onc_set_string(&self->path, path);
    g_free(self->checksum);
    self->checksum = checksum_of(bytes);
    self->has_comments = FALSE;
    editor_model_mark_saved(self);
    return TRUE;
}
