/* The state of a check, and its findings. */
#include <glib/gi18n-lib.h>

#include "onc/check.h"
#include "onc/envelope.h"

#define MAX_FINDINGS 10000
#define MAX_COMPARISONS 50000
#define MAX_KEY_SHOWN 64

/* FNV-1a from a random start, since names that collide under g_str_hash() are easy to make. */
guint
onc_check_hash(gconstpointer text)
{
    static gsize start;
    guint64 hash;

    if (g_once_init_enter(&start))
        g_once_init_leave(&start, g_random_int() | 1);
    hash = start;
    for (const guchar *at = text; *at; at++)
        hash = (hash ^ *at) * G_GUINT64_CONSTANT(0x100000001b3);
    return hash >> 32 ^ hash;
}

OncCheck *
onc_check_new(GPtrArray *findings, OncOrigin origin, gint64 now)
{
    OncCheck *check = g_new0(OncCheck, 1);

    check->findings = findings;
    check->origin = origin;
    check->now = now;
    check->rounds_left = ONC_MAX_TOTAL_ROUNDS;
    check->path = g_string_new(NULL);
    check->networks = g_hash_table_new(onc_check_hash, g_str_equal);
    check->apns = json_object();
    check->unknown_names = g_hash_table_new_full(onc_check_hash, g_str_equal, g_free, g_free);
    check->inline_certificates = g_hash_table_new_full(onc_check_hash, g_str_equal, onc_secret_free,
                                                       (GDestroyNotify) oncd_certificate_unref);
    return check;
}

void
onc_check_finish(OncCheck *check)
{
    if (check->unreported)
        onc_findings_add(check->findings, ONC_SEVERITY_WARNING, "too-many-findings", NULL, NULL,
                         _("findings left out: %u; deal with those above to see them"),
                         check->unreported);
}

void
onc_check_free(OncCheck *check)
{
    g_string_free(check->path, TRUE);
    g_free(check->first_secret);
    g_hash_table_unref(check->networks);
    json_decref(check->apns);
    g_hash_table_unref(check->unknown_names);
    g_hash_table_unref(check->inline_certificates);
    g_free(check);
}

void
onc_check_begin_entry(OncCheck *check, const char *subject)
{
    check->subject = subject;
    check->entry_has_error = FALSE;
}

gsize
onc_check_enter(OncCheck *check, const char *key)
{
    gsize mark = check->path->len;

    if (mark)
        g_string_append_c(check->path, '.');
    g_string_append_len(check->path, key, (gssize) strnlen(key, MAX_KEY_SHOWN));
    return mark;
}

gsize
onc_check_enter_item(OncCheck *check, gsize index)
{
    gsize mark = check->path->len;
    char text[24];

    g_snprintf(text, sizeof text, "[%" G_GSIZE_FORMAT "]", index);
    g_string_append(check->path, text);
    return mark;
}

void
onc_check_leave(OncCheck *check, gsize mark)
{
    g_string_truncate(check->path, mark);
}

void
onc_check_report(OncCheck *check, OncSeverity severity, const char *key, const char *code,
                 const char *format, ...)
{
    gboolean is_error = severity == ONC_SEVERITY_ERROR;
    gboolean explains_refusal = is_error && !check->entry_has_error;
    va_list args;
    gsize mark;

    check->errors += is_error;
    check->entry_has_error |= is_error;
    if (check->findings->len >= MAX_FINDINGS && !explains_refusal) {
        check->unreported++;
        return;
    }
    mark = key ? onc_check_enter(check, key) : check->path->len;
    va_start(args, format);
    onc_findings_addv(check->findings, severity, code, check->path->str, check->subject, format,
                      args);
    va_end(args);
    onc_check_leave(check, mark);
}

void
onc_check_note_extension(OncCheck *check, const char *key)
{
    gsize mark;

    if (!check->extensions || check->extensions->len >= MAX_FINDINGS)
        return;
    mark = onc_check_enter(check, key);
    onc_findings_add(check->extensions, ONC_SEVERITY_WARNING, "not-portable", check->path->str,
                     check->subject,
                     _("this field is not in the ONC specification, so ChromeOS ignores it"));
    onc_check_leave(check, mark);
}

gboolean
onc_check_may_compare(OncCheck *check, guint count)
{
    if (check->comparisons + count > MAX_COMPARISONS)
        return FALSE;
    check->comparisons += count;
    return TRUE;
}

char *
onc_check_list_values(const char *const *values)
{
    GString *list = g_string_new(NULL);

    for (; *values; values++) {
        if (list->len)
            g_string_append(list, ", ");
        g_string_append(list, **values ? *values : "\"\"");
    }
    return g_string_free(list, FALSE);
}
