#include "translate/others.h"

#include <sys/stat.h>

#include "base/paths.h"
#include "state/keyfile.h"
#include "state/link.h"

/* The place of all wired profiles. That of a Wi-Fi profile is its SSID in hexadecimal. */
#define WIRED "wired"

typedef struct {
    struct timespec changed;
    char *uuid;
    char *place; /* NULL unless it connects by itself where policy could */
    int priority;
    NMConnection *wired;
} Other;

static void
other_free(gpointer data)
{
    Other *other = data;

    g_free(other->uuid);
    g_free(other->place);
    g_clear_object(&other->wired);
    g_free(other);
}

static Other *
other_read(const char *path, const struct stat *status)
{
    g_autoptr(NMConnection) profile = oncd_keyfile_load(path, NULL);
    NMSettingConnection *general = profile ? nm_connection_get_setting_connection(profile) : NULL;
    Other *other = g_new0(Other, 1);

    other->changed = status->st_ctim;
    if (!general)
        return other;
    other->uuid = g_strdup(nm_connection_get_uuid(profile));
    other->priority = nm_setting_connection_get_autoconnect_priority(general);
    if (oncd_link_of_type(nm_connection_get_connection_type(profile)) == ONCD_LINK_ETHERNET) {
        nm_connection_clear_secrets(profile);
        other->wired = g_object_ref(profile);
    }
    /* One user must not steer what all get. The daemon moves the device while they are there. */
    if (nm_setting_connection_get_autoconnect(general) && !oncd_profile_owner(profile))
        other->place = other->wired ? g_strdup(WIRED) : oncd_profile_hex_ssid(profile);
    return other;
}

/* Moves what is unchanged over from `known`. */
static void
read_folder(OncdMachine *machine, const char *folder, GHashTable *known, const OncdState *state)
{
    g_autofree char *full_folder = oncd_machine_path(machine, folder);
    g_autoptr(GDir) dir = g_dir_open(full_folder, 0, NULL);

    for (const char *name; dir && (name = g_dir_read_name(dir));) {
        g_autofree char *path = NULL;
        g_autofree char *old_path = NULL;
        Other *other = NULL;
        struct stat status;

        if (g_str_has_prefix(name, ONCD_KEYFILE_PREFIX) || !oncd_keyfile_is_loaded(folder, name))
            continue;
        path = g_build_filename(full_folder, name, NULL);
        if (stat(path, &status) < 0)
            continue;
        if (known)
            g_hash_table_steal_extended(known, path, (gpointer *) &old_path, (gpointer *) &other);
        if (other && memcmp(&other->changed, &status.st_ctim, sizeof status.st_ctim) != 0)
            g_clear_pointer(&other, other_free);
        other = other ? other : other_read(path, &status);
        if (oncd_state_find_uuid(state, other->uuid))
            other_free(other);
        else
            g_hash_table_insert(machine->others, g_steal_pointer(&path), other);
    }
}

/* By whichever means it names one; NULL if it does not. */
static const char *
name_port(NMConnection *profile)
{
    NMSettingMatch *match = (gpointer) nm_connection_get_setting(profile, NM_TYPE_SETTING_MATCH);
    NMSettingWired *wired = nm_connection_get_setting_wired(profile);

    if (nm_connection_get_interface_name(profile))
        return nm_connection_get_interface_name(profile);
    if (match && nm_setting_match_get_num_interface_names(match) > 0)
        return nm_setting_match_get_interface_name(match, 0);
    if (match && nm_setting_match_get_num_paths(match) > 0)
        return nm_setting_match_get_path(match, 0);
    return wired ? nm_setting_wired_get_mac_address(wired) : NULL;
}

/* A wired profile of policy names no port. Where the machine's own profiles tell several ports
 * apart, or make one part of a bridge or a bond, NetworkManager could put it on the wrong one. */
static gboolean
has_assigned_ports(const OncdMachine *machine)
{
    g_autoptr(GPtrArray) wired = oncd_others_list_wired(machine);
    const char *first = NULL;

    ONC_FOREACH (NMConnection, profile, wired) {
        const char *port = name_port(profile);

        if (oncd_profile_owner(profile))
            continue;
        if (oncd_profile_is_port(profile) || (first && port && !g_str_equal(first, port)))
            return TRUE;
        first = first ? first : port;
    }
    return FALSE;
}

static json_t *
rank_places(const OncdMachine *machine)
{
    json_t *places = json_object();
    GHashTableIter iter;
    const Other *other;

    g_hash_table_iter_init(&iter, machine->others);
    while (g_hash_table_iter_next(&iter, NULL, (gpointer *) &other)) {
        const json_t *highest = other->place ? json_object_get(places, other->place) : NULL;

        if (other->place && (!highest || other->priority > json_integer_value(highest)))
            json_object_set_new(places, other->place, json_integer(other->priority));
    }
    if (has_assigned_ports(machine))
        json_object_del(places, WIRED);
    return places;
}

gboolean
oncd_others_refresh(OncdMachine *machine, const OncdState *state)
{
    g_autoptr(GHashTable) known = machine->others;
    g_autoptr(json_t) before = machine->rival_priorities;

    machine->others = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, other_free);
    read_folder(machine, ONCD_PROFILE_DIR, known, state);
    read_folder(machine, ONCD_RUNTIME_PROFILE_DIR, known, state);
    machine->rival_priorities = rank_places(machine);
    return !json_equal(before, machine->rival_priorities);
}

GPtrArray *
oncd_others_list_wired(const OncdMachine *machine)
{
    GPtrArray *list = g_ptr_array_new_with_free_func(g_object_unref);
    GHashTableIter iter;
    const Other *other;

    if (!machine->others)
        return list;
    g_hash_table_iter_init(&iter, machine->others);
    while (g_hash_table_iter_next(&iter, NULL, (gpointer *) &other)) {
        if (other->wired)
            g_ptr_array_add(list, g_object_ref(other->wired));
    }
    return list;
}

/* Among equals NetworkManager prefers the profile that it used last, which is the old one. Just
 * above that one, the network has the place among the machine's other networks that it had. */
OncdVerdict
oncd_draft_outrank(OncdDraft *draft)
{
    const json_t *rivals = draft->machine->rival_priorities;
    gint64 priority = CLAMP(onc_json_int(draft->network, "Priority"),
                            NM_SETTING_CONNECTION_AUTOCONNECT_PRIORITY_MIN,
                            NM_SETTING_CONNECTION_AUTOCONNECT_PRIORITY_MAX);
    g_autofree char *place = NULL;
    const json_t *rival;

    if (draft->origin == ONC_ORIGIN_IMPORT || json_object_get(draft->settings, "Priority"))
        return ONCD_VERDICT_READY;
    place = g_strcmp0(onc_json_string(draft->network, "Type"), "Ethernet") == 0
                ? g_strdup(WIRED)
                : oncd_wifi_hex_ssid(json_object_get(draft->network, "WiFi"));
    rival = place ? json_object_get(rivals, place) : NULL;
    draft->lift = rival ? (int) MAX(json_integer_value(rival) + 1 - priority, 0) : 0;
    /* A user's own copy comes before the device's. */
    if (draft->origin == ONC_ORIGIN_DEVICE_POLICY && draft->owner)
        draft->lift++;
    return ONCD_VERDICT_READY;
}
