#include "lookup.h"

#include <glib/gi18n-lib.h>
#include <unistd.h>

#include "oncctl.h"
#include "remote.h"

#define MAX_CHOICES 20

/* The daemon takes a GUID for the caller's own, then for the device's, then for another user's. */
typedef enum {
    RANK_OWN,
    RANK_DEVICE,
    RANK_OTHERS
} Rank;

static Rank
rank_of(const json_t *item)
{
    const char *user = onc_json_string(item, "user");

    if (!user)
        return RANK_DEVICE;
    return getuid() != 0 || g_str_equal(user, g_get_user_name()) ? RANK_OWN : RANK_OTHERS;
}

static json_t *
find_guid(const json_t *items, const char *guid)
{
    json_t *item, *best = NULL;
    size_t i;

    json_array_foreach (items, i, item) {
        if (oncctl_member_is(item, "guid", guid) && (!best || rank_of(item) < rank_of(best)))
            best = item;
    }
    return best;
}

static gboolean
is_called(const json_t *network, const char *name)
{
    return oncctl_member_is(network, "name", name) ||
           onc_json_array_has_string(json_object_get(network, "uuids"), name);
}

/* By GUID, since users' copies of one network are no choice. */
static json_t *
find_called(const json_t *networks, const char *name, gboolean only_imports)
{
    json_t *found = json_object();
    json_t *network;
    size_t i;

    json_array_foreach (networks, i, network) {
        if (is_called(network, name) && (!only_imports || oncctl_network_is_import(network)))
            json_object_set(found, onc_json_string(network, "guid"), network);
    }
    return found;
}

static void
fail_ambiguous(json_t *found, GError **error)
{
    g_autoptr(GString) choices = g_string_new(NULL);
    const char *guid;
    json_t *network;
    guint count = 0;

    json_object_foreach (found, guid, network) {
        const char *user = onc_json_string(network, "user");

        if (count == MAX_CHOICES) {
            g_string_append(choices, ", ...");
            break;
        }
        g_string_append_printf(choices, "%s\"%s\" (%s, %s)", count++ ? ", " : "", guid,
                               onc_json_string(network, "type"),
                               user ?: onc_json_string(network, "file"));
    }
    onc_fail(error, ONC_ERROR_INVALID,
             _("several networks have this name; give one of these GUIDs instead: %s"),
             choices->str);
}

/* Sets no error if nothing has the name. */
static json_t *
find_name(const json_t *networks, const char *name, OncctlLookup what, GError **error)
{
    g_autoptr(json_t) all = find_called(networks, name, FALSE);
    g_autoptr(json_t) imports = find_called(networks, name, TRUE);
    json_t *found = what == ONCCTL_LOOKUP_IMPORT && json_object_size(imports) > 0 ? imports : all;

    if (json_object_size(found) > 1) {
        fail_ambiguous(found, error);
        return NULL;
    }
    return json_object_iter_value(json_object_iter(found));
}

static json_t *
select_items(const json_t *items, gboolean of_others)
{
    json_t *selected = json_array();
    json_t *item;
    size_t i;

    json_array_foreach (items, i, item) {
        if ((rank_of(item) == RANK_OTHERS) == of_others)
            json_array_append(selected, item);
    }
    return selected;
}

static json_t *
find_among(const json_t *status, const char *wanted, OncctlLookup what, gboolean of_others,
           GError **error)
{
    g_autoptr(json_t) networks = select_items(json_object_get(status, "networks"), of_others);
    g_autoptr(json_t) certificates =
        select_items(json_object_get(status, "certificates"), of_others);
    json_t *item = find_guid(networks, wanted);
    json_t *taken;

    if (!item && what == ONCCTL_LOOKUP_IMPORT)
        item = find_guid(certificates, wanted);
    /* A name is too easily mistyped to remove what belongs to somebody else. */
    if (item || (of_others && what == ONCCTL_LOOKUP_IMPORT))
        return item;
    if (!(item = find_name(networks, wanted, what, error)))
        return NULL;
    taken = find_guid(json_object_get(status, "networks"), onc_json_string(item, "guid"));
    if (is_called(taken, wanted))
        return taken;
    onc_fail(
        error, ONC_ERROR_INVALID,
        _("this network shares its GUID with \"%s\", which the daemon would take in its place"),
        onc_json_string(taken, "name"));
    return NULL;
}

/* Other users come last, so that none of them can divert root's command. */
static json_t *
find(const json_t *status, const char *wanted, OncctlLookup what, GError **error)
{
    GError *cause = NULL;
    json_t *item = find_among(status, wanted, what, FALSE, &cause);

    if (!item && !cause)
        item = find_among(status, wanted, what, TRUE, &cause);
    if (cause)
        g_propagate_error(error, cause);
    else if (!item)
        onc_fail(error, ONC_ERROR_NOT_FOUND,
                 _("there is nothing with this GUID or name; \"oncctl status\" lists them"));
    return item;
}

json_t *
oncctl_lookup(const char *wanted, OncctlLookup what, GError **error)
{
    g_autoptr(json_t) status = oncctl_call_json("GetStatus", NULL, error);

    return status ? json_incref(find(status, wanted, what, error)) : NULL;
}

static gboolean
is_imported_profile(const json_t *status, const char *wanted)
{
    json_t *profile;
    size_t i;

    json_array_foreach (json_object_get(status, "provisioning"), i, profile) {
        if (oncctl_member_is(profile, "id", wanted) && oncctl_member_is(profile, "kind", "import"))
            return TRUE;
    }
    return FALSE;
}

char *
oncctl_lookup_guid(const char *wanted, OncctlLookup what, GError **error)
{
    g_autoptr(json_t) status = oncctl_call_json("GetStatus", NULL, NULL);

    if (what == ONCCTL_LOOKUP_IMPORT && is_imported_profile(status, wanted) &&
        !find(status, wanted, what, NULL))
        return g_strdup(wanted);
    return status ? g_strdup(onc_json_string(find(status, wanted, what, error), "guid"))
                  : g_utf8_make_valid(wanted, -1);
}
