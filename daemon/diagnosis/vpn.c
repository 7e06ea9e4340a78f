/* Judges a VPN. Its service tells NetworkManager little more than that it failed, so this looks in
 * the journal for the lines that the network's plugin knows of its client. */
#include <glib/gi18n-lib.h>
#include <systemd/sd-journal.h>

#include "common/registry.h"
#include "diagnosis/attempt.h"
#include "nm/profiles.h"

/* The clients run in NetworkManager's unit, and nobody can forge this field. */
#define UNIT_MATCH "_SYSTEMD_UNIT=NetworkManager.service"
#define MESSAGE_FIELD "MESSAGE"
#define MAX_LINES 2000
#define MAX_LINE_SIZE 400

G_DEFINE_AUTOPTR_CLEANUP_FUNC(sd_journal, sd_journal_close)

static gboolean
is_since(sd_journal *journal, gint64 began)
{
    guint64 time;

    /* Without a boot ID to fill in, this fails for an entry of an earlier boot. */
    return sd_journal_get_monotonic_usec(journal, &time, NULL) >= 0 && (gint64) time >= began;
}

/* The newest first. */
static GPtrArray *
read_lines(gint64 began)
{
    const gsize skipped = strlen(MESSAGE_FIELD "=");
    GPtrArray *lines = g_ptr_array_new_with_free_func(g_free);
    g_autoptr(sd_journal) journal = NULL;
    gconstpointer data;
    gsize size;

    if (sd_journal_open(&journal, SD_JOURNAL_LOCAL_ONLY) < 0 ||
        sd_journal_add_match(journal, UNIT_MATCH, 0) < 0 || sd_journal_seek_tail(journal) < 0)
        return lines;
    while (lines->len < MAX_LINES && sd_journal_previous(journal) > 0 && is_since(journal, began)) {
        if (sd_journal_get_data(journal, MESSAGE_FIELD, &data, &size) >= 0)
            g_ptr_array_add(lines, g_utf8_make_valid((const char *) data + skipped,
                                                     (gssize) MIN(size - skipped, MAX_LINE_SIZE)));
    }
    return lines;
}

/* The part of the newest line that has this sign, or NULL. */
static char *
find_sign(const OncdLogSign *sign, const GPtrArray *lines)
{
    g_autoptr(GRegex) pattern = g_regex_new(sign->pattern, G_REGEX_ANCHORED, 0, NULL);

    ONC_FOREACH (const char, line, lines) {
        g_autoptr(GMatchInfo) match = NULL;

        if (pattern && g_regex_match(pattern, line, 0, &match))
            return g_match_info_fetch(match, 1);
    }
    return NULL;
}

static OncdFailure
quote(const OncdCase *self, const OncdLogSign *sign, const char *line)
{
    g_autofree char *trusted = NULL;

    if (!g_str_equal(sign->cause, ONCD_CAUSE_SERVER_UNTRUSTED))
        return oncd_failure_new(sign->cause, _("%s (the client logged: %s)"), _(sign->message),
                                line);
    trusted = oncd_case_name_authorities(self);
    return oncd_failure_new(sign->cause, _("%s; this network trusts %s (the client logged: %s)"),
                            _(sign->message), trusted, line);
}

static OncdFailure
judge_lines(const OncdCase *self, gboolean is_over)
{
    const OncdPlugin *plugin = oncd_plugins_find_claimant(self->profile);
    g_autoptr(GPtrArray) lines = NULL;

    if (!plugin || !plugin->log_signs || !self->attempt->began || self->attempt->had_company)
        return (OncdFailure){0};
    lines = read_lines(self->attempt->began);
    for (const OncdLogSign *sign = plugin->log_signs; sign->pattern; sign++) {
        /* A client may go on to another address of its server. */
        g_autofree char *line = is_over || !g_str_equal(sign->cause, ONCD_CAUSE_UNREACHABLE)
                                    ? find_sign(sign, lines)
                                    : NULL;

        if (line)
            return quote(self, sign, line);
    }
    return (OncdFailure){0};
}

OncdFailure
oncd_judge_log(const OncdCase *self)
{
    return judge_lines(self, FALSE);
}

OncdFailure
oncd_judge_vpn(const OncdCase *self, NMActiveConnectionStateReason reason)
{
    g_autofree char *name =
        nm_utils_enum_to_str(NM_TYPE_ACTIVE_CONNECTION_STATE_REASON, (int) reason);
    OncdFailure failure = judge_lines(self, TRUE);

    if (failure.cause)
        return failure;
    if (reason == NM_ACTIVE_CONNECTION_STATE_REASON_SERVICE_START_TIMEOUT ||
        reason == NM_ACTIVE_CONNECTION_STATE_REASON_SERVICE_START_FAILED)
        return oncd_failure_new(ONCD_CAUSE_UNKNOWN,
                                _("the VPN's client did not start (%s). The machine may be too "
                                  "busy, or the client refuses a setting; see \"journalctl -u "
                                  "NetworkManager\""),
                                name);
    if (reason != NM_ACTIVE_CONNECTION_STATE_REASON_NO_SECRETS)
        return oncd_failure_new(ONCD_CAUSE_UNKNOWN,
                                _("the VPN failed (%s). Its server may not answer, or either side "
                                  "refused the other's certificate, name or password; see "
                                  "\"journalctl -u NetworkManager\" and the server's log"),
                                name);
    if (oncd_profile_needs_person(self->network, self->profile))
        return oncd_failure_new(ONCD_CAUSE_SECRET_NEEDED,
                                _("it needs a password or a PIN, and nobody gave one; connect it "
                                  "from the desktop, or store one with \"oncctl credentials\""));
    return oncd_failure_new(ONCD_CAUSE_UNKNOWN,
                            _("the VPN asked for a secret although it has one. The server refused "
                              "the password, or wants a further code; see \"journalctl -u "
                              "NetworkManager\""));
}
