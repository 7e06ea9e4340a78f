#include "health.h"

#include <glib/gi18n-lib.h>

#include "oncctl.h"
#include "oncd-plugin.h"

#define DAY_SECONDS (G_TIME_SPAN_DAY / G_USEC_PER_SEC)
#define MAX_MESSAGE_SIZE 2048

typedef enum {
    DAEMON_UNREACHABLE,
    NETWORKMANAGER_STOPPED,
    CHANGE_FAILED,
    TRUST_STORE_FAILED,
    FILE_REFUSED,
    FILE_IGNORED,
    ENTRY_REFUSED,
    NETWORK_STALE,
    NETWORK_WAITING,
    NETWORK_FAILING,
    FALLBACK_IN_USE,
    CERTIFICATE_EXPIRED,
    CERTIFICATE_EXPIRING,
    ENROLMENT_FAILING,
} Kind;

const char *const health_kinds[] = {
    [DAEMON_UNREACHABLE] = "daemon-unreachable",
    [NETWORKMANAGER_STOPPED] = "networkmanager-stopped",
    [CHANGE_FAILED] = "change-failed",
    [TRUST_STORE_FAILED] = "trust-store-failed",
    [FILE_REFUSED] = "file-refused",
    [FILE_IGNORED] = "file-ignored",
    [ENTRY_REFUSED] = "entry-refused",
    [NETWORK_STALE] = "network-stale",
    [NETWORK_WAITING] = "network-waiting",
    [NETWORK_FAILING] = "network-failing",
    [FALLBACK_IN_USE] = "fallback-in-use",
    [CERTIFICATE_EXPIRED] = "certificate-expired",
    [CERTIFICATE_EXPIRING] = "certificate-expiring",
    [ENROLMENT_FAILING] = "enrolment-failing",
    NULL,
};

typedef struct {
    const json_t *status;
    const HealthRules *rules;
    json_t *report;
} Judging;

static json_t *
new_report(gboolean reachable)
{
    json_t *counts = json_object();

    for (const char *const *kind = health_kinds; *kind; kind++)
        json_object_set_new(counts, *kind, json_integer(0));
    return json_pack("{sb sb s[] si so s[] s[]}", "healthy", TRUE, "reachable", reachable,
                     "problems", "omitted", 0, "counts", counts, "networks", "certificates");
}

static void
count_up(json_t *object, const char *key)
{
    json_object_set_new(object, key, json_integer(onc_json_int(object, key) + 1));
}

static gboolean
add_listed(json_t *report, const char *list, json_t *item)
{
    json_t *items = json_object_get(report, list);

    return json_array_size(items) < HEALTH_MAX_LISTED && json_array_append(items, item) == 0;
}

/* `about` has the members that say what the problem concerns, and may be NULL. */
G_GNUC_PRINTF(4, 5)
static void
add_problem(json_t *report, Kind kind, json_t *about, const char *format, ...)
{
    g_autoptr(json_t) problem = json_pack("{ss}", "kind", health_kinds[kind]);
    g_autofree char *text = NULL;
    g_autofree char *printable = NULL;
    g_autofree char *message = NULL;
    va_list args;

    va_start(args, format);
    text = g_strdup_vprintf(format, args);
    va_end(args);
    printable = onc_printable(text);
    message = onc_shorten(printable, MAX_MESSAGE_SIZE);
    json_object_update(problem, about);
    onc_json_set_string(problem, "message", message);

    json_object_set_new(report, "healthy", json_false());
    count_up(json_object_get(report, "counts"), health_kinds[kind]);
    if (!add_listed(report, "problems", problem))
        count_up(report, "omitted");
}

static json_t *
copy_members(const json_t *item, const char *const *keys)
{
    json_t *copy = json_object();

    for (; *keys; keys++)
        onc_json_set_string(copy, *keys, onc_json_string(item, *keys));
    return copy;
}

/* The name in quotes, and whose it is. */
static char *
label_of(const json_t *item, const char *key)
{
    const char *user = onc_json_string(item, "user");

    return user ? g_strdup_printf(_("\"%s\" of the user %s"), onc_json_string(item, key), user)
                : g_strdup_printf(_("\"%s\""), onc_json_string(item, key));
}

static void
judge_machine(const Judging *judging)
{
    const char *error = onc_json_string(judging->status, "error");
    const char *trust = json_string_value(onc_json_lookup(judging->status, "trust_store.reason"));

    if (json_is_false(json_object_get(judging->status, "networkmanager_running")))
        add_problem(judging->report, NETWORKMANAGER_STOPPED, NULL,
                    _("NetworkManager is not running; it gets the profiles when it starts."));
    if (error)
        add_problem(judging->report, CHANGE_FAILED, NULL,
                    _("The last change could not be completed: %s"), error);
    if (trust)
        add_problem(judging->report, TRUST_STORE_FAILED, NULL,
                    _("The trust store could not be updated: %s"), trust);
}

/* `path` is NULL if the message names the file. */
static void
add_ignored(const Judging *judging, const OncFinding *finding, const char *path)
{
    g_autoptr(json_t) about = json_pack("{ss ss*}", "cause", finding->code, "file", path);

    add_problem(judging->report, FILE_IGNORED, about, "%s%s%s", path ?: "", path ? ": " : "",
                finding->message);
}

/* Such a file matters only as the likely reason why a network waits. */
static void
judge_client_files(const Judging *judging)
{
    g_autoptr(GPtrArray) findings =
        onc_findings_from_json(onc_json_lookup(judging->status, "client_store.findings"));

    if (onc_json_int(json_object_get(judging->report, "counts"), health_kinds[NETWORK_WAITING]) ==
        0)
        return;
    ONC_FOREACH (const OncFinding, finding, findings) {
        if (g_str_equal(finding->code, "bad-client-file"))
            add_ignored(judging, finding, finding->path);
    }
}

static void
judge_source(const Judging *judging, const json_t *source)
{
    g_autoptr(GPtrArray) findings = onc_findings_from_json(json_object_get(source, "findings"));
    g_autofree char *label = label_of(source, "name");

    ONC_FOREACH (const OncFinding, finding, findings) {
        g_autoptr(json_t) about = NULL;
        g_autofree char *why = NULL;

        if (g_str_equal(finding->code, "file-ignored"))
            add_ignored(judging, finding, NULL);
        if (finding->severity != ONC_SEVERITY_ERROR)
            continue;
        about = json_pack("{ss ss* ss}", "file", onc_json_string(source, "name"), "user",
                          onc_json_string(source, "user"), "cause", finding->code);
        why = finding->line ? g_strdup_printf(_("line %u, column %u: %s"), finding->line,
                                              finding->column, finding->message)
                            : g_strdup(finding->message);
        if (oncctl_member_is(source, "state", "refused")) {
            add_problem(judging->report, FILE_REFUSED, about, _("The file %s is refused: %s"),
                        label, why);
            return;
        }
        add_problem(judging->report, ENTRY_REFUSED, about,
                    _("A part of the file %s is refused: %s"), label, why);
    }
}

static gboolean
gets_policy(const json_t *status, const char *name)
{
    json_t *user;
    size_t i;

    json_array_foreach (json_object_get(status, "users"), i, user) {
        if (oncctl_member_is(user, "name", name))
            return onc_json_bool(user, "gets_policy");
    }
    return FALSE;
}

/* Nobody has anything to mend in a network that was deleted as policy allows, in a user's copy that
 * is set aside, or in user policy that waits for its user's first login. */
static gboolean
waits_by_design(const json_t *status, const json_t *network)
{
    const char *user = onc_json_string(network, "user");

    if (onc_json_bool(network, "deleted_by_user"))
        return TRUE;
    if (oncctl_member_is(network, "source", "DevicePolicy"))
        return user != NULL;
    return oncctl_member_is(network, "source", "UserPolicy") &&
           !(user && gets_policy(status, user));
}

/* A refused network is not among these, since its file's finding has told of it. */
static void
judge_version(const Judging *judging, const json_t *network, json_t *about, const char *label)
{
    g_autofree char *reason = oncctl_network_reason(network);

    if (json_is_true(onc_json_lookup(network, "fallback.in_use")))
        add_problem(judging->report, FALLBACK_IN_USE, about,
                    _("A change to the network %s was taken back: %s"), label, reason);
    /* An import is stale while policy takes its place. */
    else if (oncctl_member_is(network, "state", "stale") && !oncctl_network_is_import(network))
        add_problem(judging->report, NETWORK_STALE, about,
                    _("The network %s stays on its last good version: %s"), label, reason);
    else if (oncctl_member_is(network, "state", "waiting") &&
             !waits_by_design(judging->status, network))
        add_problem(judging->report, NETWORK_WAITING, about, _("The network %s is waiting: %s"),
                    label, reason);
}

static void
judge_network(const Judging *judging, const json_t *network)
{
    static const char *const keys[] = {"name", "guid", "file", "user", NULL};
    static const char *const absent[] = {ONCD_CAUSE_NOT_IN_RANGE, ONCD_CAUSE_NO_AUTHENTICATOR,
                                         NULL};
    const json_t *failure = onc_json_lookup(network, "connection.failure");
    const char *cause = onc_json_string(failure, "cause");
    g_autoptr(json_t) about = copy_members(network, keys);
    g_autoptr(json_t) listed = json_copy(about);
    g_autofree char *label = label_of(network, "name");

    json_object_set_new(listed, "connected",
                        json_boolean(oncctl_member_is(json_object_get(network, "connection"),
                                                      "state", "connected")));
    add_listed(judging->report, "networks", listed);

    judge_version(judging, network, about, label);
    if (!cause || g_strv_contains(absent, cause))
        return;
    onc_json_set_string(about, "cause", cause);
    add_problem(judging->report, NETWORK_FAILING, about, _("The network %s cannot connect: %s"),
                label, onc_json_string(failure, "message"));
}

gint64
health_expiry_of(const json_t *certificate)
{
    g_autoptr(GDateTime) time =
        g_date_time_new_from_iso8601(onc_json_string(certificate, "not_after") ?: "", NULL);

    return time ? g_date_time_to_unix(time) : 0;
}

static char *
list_dependants(const json_t *certificate)
{
    GString *list = g_string_new(NULL);
    json_t *name;
    size_t i;

    json_array_foreach (json_object_get(certificate, "networks"), i, name) {
        g_string_append(list, i > 0 ? ", " : "");
        g_string_append_printf(list, _("\"%s\""), json_string_value(name));
    }
    if (list->len == 0)
        g_string_append(list, _("the system's trust store"));
    return g_string_free(list, FALSE);
}

static void
judge_profile(const Judging *judging, const json_t *profile)
{
    static const char *const keys[] = {"id", "file", "user", "cause", NULL};
    gboolean is_valid = health_expiry_of(profile) > g_get_real_time() / G_USEC_PER_SEC;
    const char *reason = onc_json_string(profile, "reason");
    g_autoptr(json_t) about = copy_members(profile, keys);
    g_autofree char *label = label_of(profile, "id");

    if (reason && !is_valid)
        add_problem(judging->report, ENROLMENT_FAILING, about,
                    _("The provisioning profile %s has no certificate: %s"), label, reason);
    else if (oncctl_member_is(profile, "state", "failing"))
        add_problem(judging->report, ENROLMENT_FAILING, about,
                    _("The provisioning profile %s has a certificate until %s, but is failing: %s"),
                    label, onc_json_string(profile, "not_after"), reason);
}

/* Such a certificate may well live for less than the days of notice. */
static gboolean
renews_itself(const json_t *status, const json_t *certificate)
{
    json_t *profile;
    size_t i;

    json_array_foreach (json_object_get(status, "provisioning"), i, profile) {
        if (!json_object_get(profile, "reason") &&
            oncctl_member_is(profile, "fingerprint", onc_json_string(certificate, "fingerprint")))
            return TRUE;
    }
    return FALSE;
}

static void
judge_certificate(const Judging *judging, const json_t *certificate)
{
    static const char *const keys[] = {"subject", "fingerprint", "role", "not_after", "user", NULL};
    gint64 left = health_expiry_of(certificate) - g_get_real_time() / G_USEC_PER_SEC;
    const char *not_after = onc_json_string(certificate, "not_after");
    g_autoptr(json_t) about = copy_members(certificate, keys);
    g_autofree char *label = label_of(certificate, "subject");
    g_autofree char *dependants = list_dependants(certificate);

    add_listed(judging->report, "certificates", about);
    if (left < 0)
        add_problem(judging->report, CERTIFICATE_EXPIRED, about,
                    _("The certificate %s expired at %s, and is used by %s."), label, not_after,
                    dependants);
    else if (left < judging->rules->days * DAY_SECONDS &&
             !renews_itself(judging->status, certificate))
        add_problem(judging->report, CERTIFICATE_EXPIRING, about,
                    _("The certificate %s expires at %s, and is used by %s."), label, not_after,
                    dependants);
}

static void
judge_items(const Judging *judging, gboolean of_users)
{
    static const struct {
        const char *key;
        void (*judge)(const Judging *judging, const json_t *item);
    } lists[] = {
        {"sources", judge_source},
        {"provisioning", judge_profile},
        {"networks", judge_network},
        {"certificates_in_use", judge_certificate},
    };
    json_t *item;
    size_t i;

    for (gsize list = 0; list < G_N_ELEMENTS(lists); list++) {
        json_array_foreach (json_object_get(judging->status, lists[list].key), i, item) {
            if ((onc_json_string(item, "user") != NULL) == of_users)
                lists[list].judge(judging, item);
        }
    }
}

json_t *
health_judge(const json_t *status, const HealthRules *rules)
{
    const Judging judging = {status, rules, new_report(TRUE)};

    /* The device comes first, so that no user can push its items out of the lists. */
    judge_machine(&judging);
    judge_items(&judging, FALSE);
    if (!rules->device_only)
        judge_items(&judging, TRUE);
    judge_client_files(&judging);
    return judging.report;
}

json_t *
health_unreachable(const GError *error)
{
    json_t *report = new_report(FALSE);

    add_problem(report, DAEMON_UNREACHABLE, NULL, _("The machine's health is unknown: %s"),
                error->message);
    return report;
}
