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

/* Of a connection that has lasted, older lines tell of trouble that has passed. */
#define MAX_AGE (3 * G_TIME_SPAN_MINUTE)

G_DEFINE_AUTOPTR_CLEANUP_FUNC(sd_journal, sd_journal_close)

static gboolean
is_since(sd_journal *journal, gint64 began)
{
    guint64 time;

    /* Without a boot ID to fill in, this fails for an entry of an earlier boot. */
    return sd_journal_get_monotonic_usec(journal, &time, NULL) >= 0 && (gint64) time >= began;
}

/* One line for each entry, the oldest first. */
static char *
read_log(gint64 began)
{
    const gsize skipped = strlen(MESSAGE_FIELD "=");
    GString *log = g_string_new(NULL);
    g_autoptr(sd_journal) journal = NULL;
    gconstpointer data;
    gsize size;

    if (sd_journal_open(&journal, SD_JOURNAL_LOCAL_ONLY) < 0 ||
        sd_journal_add_match(journal, UNIT_MATCH, 0) < 0 || sd_journal_seek_tail(journal) < 0)
        return g_string_free(log, FALSE);
    for (guint i = 0; i < MAX_LINES && sd_journal_previous(journal) > 0 && is_since(journal, began);
         i++) {
        g_autofree char *line = NULL;

        if (sd_journal_get_data(journal, MESSAGE_FIELD, &data, &size) < 0)
            continue;
        line = g_utf8_make_valid((const char *) data + skipped,
                                 (gssize) MIN(size - skipped, MAX_LINE_SIZE));
        g_string_prepend_c(log, '\n');
        g_string_prepend(log, g_strdelimit(line, "\n", ' '));
    }
    return g_string_free(log, FALSE);
}

/* The part to show of the newest place that has this sign, or NULL. */
static char *
find_sign(const OncdLogSign *sign, const char *log)
{
    g_autofree char *anchored = g_strdup_printf("(*LF)^(?:%s)", sign->pattern);
    g_autoptr(GRegex) pattern = g_regex_new(anchored, G_REGEX_MULTILINE, 0, NULL);
    g_autoptr(GMatchInfo) match = NULL;
    char *part = NULL;

    if (!pattern)
        return NULL;
    for (g_regex_match(pattern, log, 0, &match); g_match_info_matches(match);
         g_match_info_next(match, NULL)) {
        g_free(part);
        part = g_match_info_fetch(match, 1);
    }
    return part;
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
    g_autofree char *log = NULL;

    if (!plugin || !plugin->log_signs || !self->attempt->began || self->attempt->had_company)
        return (OncdFailure){0};
    log = read_log(MAX(self->attempt->began, g_get_monotonic_time() - MAX_AGE));
    for (const OncdLogSign *sign = plugin->log_signs; sign->pattern; sign++) {
        /* A client may go on to another address of its server. */
        g_autofree char *line = is_over || !g_str_equal(sign->cause, ONCD_CAUSE_UNREACHABLE)
                                    ? find_sign(sign, log)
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

/* A type of VPN that has no way to store credentials. */
static gboolean
logs_in_through_agent(const OncdCase *self)
{
    const OncdPlugin *plugin = oncd_plugins_find_claimant(self->profile);

    return plugin && plugin->schema && !onc_type_field(plugin->schema, "SaveCredentials");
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
    if (oncd_profile_needs_person(self->network, self->profile) && logs_in_through_agent(self))
        return oncd_failure_new(
            ONCD_CAUSE_SECRET_NEEDED,
            _("nobody completed its login; connect it from the desktop, whose login dialog shows "
              "whether the server is unreachable or untrusted, or refuses the password"));
    if (oncd_profile_needs_person(self->network, self->profile))
        return oncd_failure_new(ONCD_CAUSE_SECRET_NEEDED,
                                _("it needs a password or a PIN, and nobody gave one; connect it "
                                  "from the desktop, or store one with \"oncctl credentials\""));
    return oncd_failure_new(ONCD_CAUSE_UNKNOWN,
                            _("the VPN asked for a secret although it has one. The server refused "
                              "the password or wants a further code, or the client is still busy "
                              "with an earlier attempt; see \"journalctl -u "
                              "NetworkManager\""));
}
