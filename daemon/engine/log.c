#include "engine/log.h"

#include <fcntl.h>
#include <glib/gi18n-lib.h>
#include <unistd.h>

#define MAX_FIELDS 16

static int log_fd = STDERR_FILENO;
static gboolean to_journal;
static gboolean with_debug;

/* All fields are text here, and any of them may hold a user's. */
static GLogWriterOutput
write_entry(GLogLevelFlags level, const GLogField *fields, gsize count, gpointer unused)
{
    g_autoptr(GPtrArray) values = g_ptr_array_new_with_free_func(g_free);
    GLogField safe[MAX_FIELDS + 1] = {{"SYSLOG_IDENTIFIER", "oncd", -1}};
    const char *message = "";
    g_autofree char *line = NULL;

    if ((level & G_LOG_LEVEL_DEBUG) && !with_debug)
        return G_LOG_WRITER_HANDLED;
    for (gsize i = 0; i < count && values->len < MAX_FIELDS; i++) {
        char *value;

        if (fields[i].length >= 0 || !fields[i].value)
            continue;
        value = onc_printable(fields[i].value);
        g_ptr_array_add(values, value);
        safe[values->len] = (GLogField){fields[i].key, value, -1};
        if (g_str_equal(fields[i].key, "MESSAGE"))
            message = value;
    }
    if (to_journal &&
        g_log_writer_journald(level, safe, values->len + 1, NULL) == G_LOG_WRITER_HANDLED)
        return G_LOG_WRITER_HANDLED;
    line = g_strdup_printf("oncd: %s%s\n",
                           level & (G_LOG_LEVEL_ERROR | G_LOG_LEVEL_CRITICAL) ? "CRITICAL: " : "",
                           message);
    return write(log_fd, line, strlen(line)) < 0 ? G_LOG_WRITER_UNHANDLED : G_LOG_WRITER_HANDLED;
}

void
oncd_log_init(gboolean debug)
{
    const char *file = g_getenv("ONCD_LOG_FILE");
    int fd = file ? open(file, O_WRONLY | O_APPEND | O_CREAT | O_CLOEXEC, 0600) : -1;

    if (fd >= 0)
        log_fd = fd;
    to_journal = fd < 0 && !isatty(STDERR_FILENO) && g_log_writer_is_journald(STDERR_FILENO);
    with_debug = debug;
    g_log_set_writer_func(write_entry, NULL, NULL);
}

static const char *
priority_of(GLogLevelFlags level)
{
    static const struct {
        GLogLevelFlags level;
        const char *priority;
    } priorities[] = {{G_LOG_LEVEL_CRITICAL, "3"},
                      {G_LOG_LEVEL_WARNING, "4"},
                      {G_LOG_LEVEL_MESSAGE, "5"},
                      {G_LOG_LEVEL_INFO, "6"}};

    for (gsize i = 0; i < G_N_ELEMENTS(priorities); i++) {
        if (level & priorities[i].level)
            return priorities[i].priority;
    }
    return "7";
}

/* `cause` may be NULL. */
static void
emit(GLogLevelFlags level, const char *event, const OncdNetwork *network, const char *cause,
     const char *text)
{
    g_autofree char *named =
        network ? g_strdup_printf("\"%.200s\": %s", network->name ?: network->guid, text) : NULL;
    const GLogField fields[] = {
        {"MESSAGE", named ? named : text, -1},
        {"PRIORITY", priority_of(level), -1},
        {"ONCD_EVENT", event, -1},
        {"ONCD_CAUSE", cause, -1},
        {"ONCD_GUID", network ? network->guid : NULL, -1},
        {"ONCD_SOURCE", network ? network->source : NULL, -1},
        {"ONCD_USER", network ? network->owner : NULL, -1},
    };

    write_entry(level, fields, G_N_ELEMENTS(fields), NULL);
}

void
oncd_log(GLogLevelFlags level, const char *event, const OncdNetwork *network, const char *format,
         ...)
{
    g_autofree char *text = NULL;
    va_list args;

    va_start(args, format);
    text = g_strdup_vprintf(format, args);
    va_end(args);
    emit(level, event, network, NULL, text);
}

void
oncd_log_failure(const OncdNetwork *network, const char *cause, const char *message)
{
    g_autofree char *text = g_strdup_printf(_("cannot connect: %s [%s]"), message, cause);

    emit(G_LOG_LEVEL_WARNING, "connection-failed", network, cause, text);
}

void
oncd_log_finding(const char *source, const OncFinding *finding)
{
    static const char *const priorities[] = {
        [ONC_SEVERITY_INFO] = "6", [ONC_SEVERITY_WARNING] = "4", [ONC_SEVERITY_ERROR] = "3"};
    g_autofree char *line = onc_finding_format(finding, source, FALSE);
    const GLogField fields[] = {
        {"MESSAGE", line, -1},
        {"PRIORITY", priorities[finding->severity], -1},
        {"ONCD_EVENT", "finding", -1},
        {"ONCD_SOURCE", source, -1},
        {"ONCD_CODE", finding->code, -1},
        {"ONCD_PATH", finding->path, -1},
    };

    write_entry(G_LOG_LEVEL_MESSAGE, fields, G_N_ELEMENTS(fields), NULL);
}

void
oncd_log_new_findings(const char *source, const GPtrArray *before, const GPtrArray *now)
{
    g_autoptr(GHashTable) known = onc_string_set_new();

    ONC_FOREACH (const OncFinding, finding, before)
        g_hash_table_add(known, g_strconcat(finding->code, finding->message, NULL));
    ONC_FOREACH (const OncFinding, finding, now) {
        g_autofree char *key = g_strconcat(finding->code, finding->message, NULL);

        if (!g_hash_table_contains(known, key))
            oncd_log_finding(source, finding);
    }
}

static void
log_network(const OncdNetwork *before, const OncdNetwork *network)
{
    const OncdVersion *had = before ? before->version : NULL;

    if (network->version && !had)
        oncd_log(G_LOG_LEVEL_MESSAGE, "added", network, _("installed from %s"), network->source);
    else if (network->version && g_strcmp0(had->checksum, network->version->checksum) != 0)
        oncd_log(G_LOG_LEVEL_MESSAGE, "changed", network, _("updated"));
    if (network->status == ONCD_NETWORK_STALE && !(before && before->status == network->status))
        oncd_log(G_LOG_LEVEL_WARNING, "stale", network, _("keeps its last good version"));
}

void
oncd_log_changes(const OncdState *previous, const OncdState *state)
{
    ONC_FOREACH (const OncdSourceRecord, record, state->sources) {
        const OncdSourceRecord *before =
            oncd_state_find_source(previous, record->origin, record->owner, record->name);

        oncd_log_new_findings(record->name, before ? before->findings : NULL, record->findings);
    }
    ONC_FOREACH (const OncdNetwork, network, state->networks)
        log_network(oncd_state_find(previous, network->owner, network->guid), network);
    ONC_FOREACH (const OncdNetwork, before, previous->networks) {
        const OncdNetwork *network = oncd_state_find(state, before->owner, before->guid);

        if (before->version && !(network && network->version))
            oncd_log(G_LOG_LEVEL_MESSAGE, "removed", before, _("removed"));
    }
}
