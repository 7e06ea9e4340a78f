#include "lookup.h"

#include <glib/gi18n-lib.h>
#include <unistd.h>

#include "oncctl.h"
#include "remote.h"

#define MAX_CHOICES 20

/* The daemon takes a GUID for the caller's own, then for the device's, then for another user's. */
static int
rank_of(const json_t *item)
{
    const char *user = onc_json_string(item, "user");

    if (!user)
        return 1;
    return getuid() != 0 || g_str_equal(user, g_get_user_name()) ? 0 : 2;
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

static json_t *
find_name(const json_t *networks, const char *name, OncctlLookup what, GError **error)
{
    g_autoptr(json_t) all = find_called(networks, name, FALSE);
    g_autoptr(json_t) imports = find_called(networks, name, TRUE);
    json_t *found = what == ONCCTL_LOOKUP_IMPORT && json_object_size(imports) > 0 ? imports : all;
    json_t *taken;

    if (json_object_size(found) == 0) {
        onc_fail(error, ONC_ERROR_NOT_FOUND,
                 _("there is nothing with this GUID or name; \"oncctl status\" lists them"));
        return NULL;
    }
    if (json_object_size(found) > 1) {
        fail_ambiguous(found, error);
        return NULL;
    }
    taken = find_guid(networks, json_object_iter_key(json_object_iter(found)));
    if (is_called(taken, name))
        return taken;
    onc_fail(
        error, ONC_ERROR_INVALID,
        _("this network shares its GUID with \"%s\", which the daemon would take in its place"),
        onc_json_string(taken, "name"));
    return NULL;
}

json_t *
oncctl_lookup(const char *wanted, OncctlLookup what, GError **error)
{
    g_autoptr(json_t) status = oncctl_call_json("GetStatus", NULL, error);
    const json_t *networks = json_object_get(status, "networks");
    json_t *item = find_guid(networks, wanted);

    if (!status)
        return NULL;
    if (!item && what == ONCCTL_LOOKUP_IMPORT)
        item = find_guid(json_object_get(status, "certificates"), wanted);
    return json_incref(item ?: find_name(networks, wanted, what, error));
}
