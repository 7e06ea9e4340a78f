#include "state/status.h"

#include <glib/gi18n-lib.h>

#include "onc/schema.h"

/* Of the findings of the device, and of those of each user. */
#define MAX_FINDINGS_SIZE ((gint64) 1024 * 1024)

const char *const oncd_origin_names[] = {"device-policy", "user-policy", "import", NULL};
const char *const oncd_network_status_names[] = {"applied", "waiting", "stale", "refused", NULL};
const char *const oncd_source_status_names[] = {"applied", "partial", "refused", NULL};

static gboolean
is_one_user(const char *owner)
{
    return owner && !g_str_equal(owner, ONCD_ANY_USER);
}

gboolean
oncd_status_shows(const char *user, const char *owner)
{
    return !user || !is_one_user(owner) || g_str_equal(owner, user);
}

/* Adds the item, with the user whom it belongs to, if `user` may see it. */
static json_t *
add_item(json_t *array, const char *owner, const char *user)
{
    json_t *item;

    if (!oncd_status_shows(user, owner))
        return NULL;
    item = json_object();
    json_array_append_new(array, item);
    if (is_one_user(owner))
        onc_json_set_string(item, "user", owner);
    return item;
}

static void
describe_source(json_t *item, const OncdSourceRecord *record)
{
    onc_json_set_string(item, "name", record->name);
    onc_json_set_string(item, "kind", oncd_origin_names[record->origin]);
    onc_json_set_string(item, "state", oncd_source_status_names[record->status]);
    onc_json_set_string(item, "sha256", record->sha256 ? record->sha256 : "");
    json_object_set_new(item, "findings", onc_findings_to_json(record->findings));
}

/* A file's hash would let a user test guesses at the passphrases in it. The warnings of a file for
 * all users may quote another user's names. */
static void
hide_from_user(json_t *item, const OncdSourceRecord *record)
{
    json_t *findings = json_object_get(item, "findings");

    if (record->origin != ONC_ORIGIN_IMPORT || !record->owner)
        onc_json_set_string(item, "sha256", "");
    if (record->origin != ONC_ORIGIN_USER_POLICY || record->owner)
        return;
    for (guint i = record->findings->len; i-- > 0;) {
        if (((OncFinding *) record->findings->pdata[i])->severity != ONC_SEVERITY_ERROR)
            json_array_remove(findings, i);
    }
}

/* A saved state may hold a longer text than a file can bring. */
static void
set_short(json_t *item, const char *key, const char *text)
{
    g_autofree char *shortened = onc_shorten(text, ONC_MAX_NAME_SIZE);

    onc_json_set_string(item, key, shortened);
}

static void
describe_network(json_t *item, const OncdNetwork *network)
{
    json_t *uuids = json_array();

    set_short(item, "guid", network->guid);
    set_short(item, "name", network->name ? network->name : "");
    onc_json_set_string(item, "type", network->type ? network->type : "");
    onc_json_set_string(item, "source", oncd_network_source_name(network));
    onc_json_set_string(item, "file", network->source);
    onc_json_set_string(item, "state", oncd_network_status_names[network->status]);
    set_short(item, "reason", network->reason);
    json_object_set_new(item, "uuids", uuids);
    if (network->version) {
        ONC_FOREACH (const OncdProfile, profile, network->version->profiles)
            json_array_append_new(uuids, json_string(profile->uuid));
        json_object_update_missing(item, network->version->published);
    }
    json_object_update_missing(item, json_object_get(network->notes, "status"));
}

static void
describe_certificate(json_t *item, const OncdCertificateRecord *record)
{
    g_autofree char *not_after = onc_format_time(record->not_after);

    set_short(item, "guid", record->guid);
    onc_json_set_string(item, "type", record->type);
    onc_json_set_string(item, "file", record->source);
    set_short(item, "subject", record->subject);
    onc_json_set_string(item, "not_after", not_after);
    onc_json_set_string(item, "fingerprint", record->fingerprint);
    json_object_set_new(item, "web_trusted", json_boolean(record->anchor));
}

/* The other findings of a copy are those of the device's network once more. */
json_t *
oncd_status_own_findings(const OncdState *state, const OncdNetwork *network)
{
    const OncdNetwork *shared = oncd_state_find(state, NULL, network->guid);
    g_autoptr(GPtrArray) own = onc_findings_new();

    if (!oncd_network_is_own_copy(network) || !network->version || !shared || !shared->version)
        return json_array();
    ONC_FOREACH (const OncFinding, finding, network->version->findings) {
        if (finding->severity == ONC_SEVERITY_WARNING &&
            !onc_findings_find(shared->version->findings, finding->code))
            onc_findings_add(own, finding->severity, finding->code, NULL, NULL,
                             _("in the copy that holds the credentials of %s: %s; or else have an "
                               "administrator run \"sudo oncctl credentials\" for all users"),
                             network->owner, finding->message);
    }
    return onc_findings_to_json(own);
}

json_t *
oncd_status_new_summary(const OncdState *state, const char *user)
{
    json_t *status = json_pack("{s[]}", "sources");
    json_t *item;

    ONC_FOREACH (const OncdSourceRecord, record, state->sources) {
        if (!(item = add_item(json_object_get(status, "sources"), record->owner, user)))
            continue;
        describe_source(item, record);
        if (user)
            hide_from_user(item, record);
    }
    ONC_FOREACH (const OncdNetwork, network, state->networks) {
        g_autoptr(json_t) own =
            oncd_network_is_own_copy(network) ? oncd_status_own_findings(state, network) : NULL;

        if (own)
            oncd_status_add_findings(status, user, network, own);
    }
    return status;
}

json_t *
oncd_status_new(const OncdState *state, const char *user)
{
    json_t *status = oncd_status_new_summary(state, user);
    json_t *item;

    json_object_update_new(status, json_pack("{s[] s[]}", "networks", "certificates"));
    ONC_FOREACH (const OncdNetwork, network, state->networks) {
        if ((item = add_item(json_object_get(status, "networks"), network->owner, user)))
            describe_network(item, network);
    }
    ONC_FOREACH (const OncdCertificateRecord, record, state->certificates) {
        /* Web trust affects everybody, whoever imported it. */
        item = add_item(json_object_get(status, "certificates"), record->owner,
                        record->anchor ? NULL : user);
        if (item)
            describe_certificate(item, record);
    }
    return status;
}

void
oncd_status_add_findings(json_t *status, const char *reader, const OncdNetwork *network,
                         json_t *findings)
{
    json_t *source;
    size_t i;

    if (!oncd_status_shows(reader, network->owner))
        return;
    json_array_foreach (json_object_get(status, "sources"), i, source) {
        const char *user = onc_json_string(source, "user");

        if (g_strcmp0(onc_json_string(source, "name"), network->source) == 0 &&
            g_strcmp0(onc_json_string(source, "kind"), oncd_origin_names[network->origin]) == 0 &&
            (user ? g_strcmp0(user, network->owner) == 0
                  : !network->owner || network->origin != ONC_ORIGIN_IMPORT))
            json_array_extend(json_object_get(source, "findings"), findings);
    }
}

/* Returns `used` with the size of the findings that stay. */
static gint64
limit_findings(json_t *source, gint64 used)
{
    g_autoptr(json_t) all = json_incref(json_object_get(source, "findings"));
    g_autoptr(GPtrArray) count = onc_findings_new();
    g_autoptr(json_t) last = NULL;
    json_t *kept = json_array();
    gboolean has_error = FALSE;
    json_t *finding;
    size_t i;

    json_array_foreach (all, i, finding) {
        gboolean is_error = g_strcmp0(onc_json_string(finding, "severity"), "error") == 0;

        if (used < MAX_FINDINGS_SIZE || (is_error && !has_error)) {
            used += (gint64) json_dumpb(finding, NULL, 0, JSON_COMPACT | JSON_ENSURE_ASCII);
            json_array_append(kept, finding);
        }
        has_error |= is_error;
    }
    if (json_array_size(kept) < json_array_size(all))
        onc_findings_add(count, ONC_SEVERITY_WARNING, "too-many-findings", NULL, NULL,
                         _("findings left out: %u; \"oncctl validate\" shows those of a file"),
                         (guint) (json_array_size(all) - json_array_size(kept)));
    last = onc_findings_to_json(count);
    json_array_extend(kept, last);
    json_object_set_new(source, "findings", kept);
    return used;
}

void
oncd_status_limit(json_t *status)
{
    g_autoptr(json_t) used = json_object();
    json_t *source;
    size_t i;

    json_array_foreach (json_object_get(status, "sources"), i, source) {
        const char *user = onc_json_string(source, "user") ?: "";

        json_object_set_new(used, user,
                            json_integer(limit_findings(source, onc_json_int(used, user))));
    }
}
