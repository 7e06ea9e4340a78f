/* Drift repair. Every pass puts the keyfiles of policy right; this notices when one is due, saves
 * what is the user's first, and clears away the other files that NetworkManager would prefer. */
#include <errno.h>
#include <glib/gi18n-lib.h>
#include <glib/gstdio.h>

#include "apply/netplan.h"
#include "base/paths.h"
#include "base/watch.h"
#include "drift/keeper.h"
#include "drift/live.h"
#include "drift/scan.h"
#include "engine/log.h"
#include "nm/profiles.h"
#include "state/keyfile.h"
#include "translate/choices.h"
#include "translate/others.h"

/* Against a program that answers each repair with another edit. */
#define MAX_REPAIRS 30
#define PERIOD_MS 10000

typedef struct {
    OncdEngine *engine;
    OncdWatch *watch;
    OncdScan *scan;
    OncdLive *live;
    GPtrArray *strays; /* to remove once oncd's own files are back */
    guint handled;     /* the fingerprint of the last drift that a pass saw */
    gint64 pass_start;
    gint64 period_start;
    guint repairs;
    guint pause_source;
} Drift;

static gboolean
has_lost_import(OncdEngine *engine)
{
    ONC_FOREACH (OncdNetwork, network, oncd_engine_state(engine)->networks) {
        const char *uuid = oncd_version_main_uuid(network->version);

        if (network->origin == ONC_ORIGIN_IMPORT && uuid &&
            oncd_installed_is_gone(oncd_engine_machine(engine), uuid))
            return TRUE;
    }
    return FALSE;
}

static void
end_pause(gpointer data)
{
    Drift *self = data;

    self->pause_source = 0;
    oncd_engine_queue(self->engine);
}

static void
queue_repair(Drift *self)
{
    gint64 now = g_get_monotonic_time() / 1000;

    if (now - self->period_start >= PERIOD_MS) {
        self->period_start = now;
        self->repairs = 0;
    }
    if (++self->repairs <= MAX_REPAIRS) {
        oncd_engine_queue(self->engine);
        return;
    }
    oncd_log(G_LOG_LEVEL_WARNING, "repairs-paused", NULL,
             _("Something keeps changing the profiles of policy; find and stop it"));
    self->pause_source = g_timeout_add_once(self->period_start + PERIOD_MS - now, end_pause, self);
}

static void
on_files_changed(gpointer data)
{
    Drift *self = data;
    const OncdState *state = oncd_engine_state(self->engine);
    g_autoptr(GPtrArray) drifts = NULL;

    /* A pass that has yet to begin looks for itself. */
    if (self->pause_source || oncd_engine_is_queued(self->engine))
        return;
    drifts = oncd_scan_run(self->scan, state);
    /* A repair that failed is tried again by the engine, not by the traces that it left. */
    if (drifts->len > 0 && oncd_scan_fingerprint(self->scan) != self->handled)
        queue_repair(self);
    else if (!oncd_engine_last_error(self->engine) &&
             (oncd_others_refresh(oncd_engine_machine(self->engine), state) ||
              has_lost_import(self->engine)))
        oncd_engine_queue(self->engine);
}

static gboolean
is_settled(const char *uuid, gpointer data)
{
    Drift *self = data;
    g_autoptr(GPtrArray) drifts = oncd_scan_run(self->scan, oncd_engine_state(self->engine));

    ONC_FOREACH (OncdDrift, drift, drifts) {
        if (g_str_equal(drift->uuid, uuid))
            return FALSE;
    }
    return TRUE;
}

/* netplan loses it, which is not the user changing what it stands for. */
static void
restore_user_data(NMConnection *edited, NMConnection *installed)
{
    NMSetting *data = nm_connection_get_setting(installed, NM_TYPE_SETTING_USER);

    if (data && !nm_connection_get_setting(edited, NM_TYPE_SETTING_USER))
        nm_connection_add_setting(edited, nm_setting_duplicate(data));
}

static void
take_edit(Drift *self, OncdNetwork *network, const OncdDrift *drift)
{
    const OncdProfile *profile = oncd_version_find_profile(network->version, drift->uuid);
    g_autoptr(NMConnection) installed = oncd_keyfile_read(profile->keyfile, NULL);
    g_autoptr(NMConnection) edited = oncd_keyfile_load(drift->edited, NULL);
    g_autoptr(NMConnection) accepted = NULL;
    g_autofree char *kept = NULL;
    g_autofree char *reverted = NULL;

    if (installed && edited) {
        restore_user_data(edited, installed);
        accepted = oncd_keeper_take_edit(oncd_engine_state(self->engine)->global, network,
                                         installed, edited);
        kept = oncd_choices_name_differences(installed, accepted);
        reverted = oncd_choices_name_differences(accepted, edited);
    }
    if (kept)
        oncd_log(G_LOG_LEVEL_MESSAGE, "choice-kept", network, _("keeping a user's change to %s"),
                 kept);
    if (reverted)
        oncd_log(G_LOG_LEVEL_MESSAGE, "edit-reverted", network,
                 _("reverting a change to %s, which policy enforces"), reverted);
    if (!kept && !reverted)
        oncd_log(G_LOG_LEVEL_MESSAGE, "profile-restored", network,
                 _("its keyfile was damaged, moved or opened to others; restoring it"));
}

static void
take_drift(Drift *self, const OncdDrift *drift)
{
    OncdNetwork *network = oncd_state_find_uuid(oncd_engine_state(self->engine), drift->uuid);

    /* netplan is about to generate it, and the edit is seen then. */
    if (drift->deleted && drift->strays->len == 0 &&
        oncd_netplan_holds(oncd_engine_machine(self->engine), drift->uuid))
        return;
    if (drift->edited)
        take_edit(self, network, drift);
    else if (drift->deleted && oncd_keeper_take_deletion(network))
        oncd_log(G_LOG_LEVEL_MESSAGE, "profile-deleted", network,
                 _("a user deleted it, as policy allows"));
    else if (drift->deleted)
        oncd_log(G_LOG_LEVEL_MESSAGE, "profile-restored", network,
                 _("its profile was deleted; restoring it"));
}

static void
remove_strays(Drift *self, const GPtrArray *paths)
{
    g_autoptr(GPtrArray) removed = g_ptr_array_new();

    ONC_FOREACH (char, path, paths) {
        if (g_unlink(path) == 0) {
            oncd_log(G_LOG_LEVEL_MESSAGE, "stray-removed", NULL,
                     _("Removed %s, which claimed the UUID of one of oncd's profiles"), path);
            g_ptr_array_add(removed, path);
        } else if (errno != ENOENT) {
            g_warning(_("Cannot remove %s, which hides one of oncd's profiles: %s"), path,
                      g_strerror(errno));
        }
    }
    oncd_profiles_load(oncd_engine_nm(self->engine), removed);
}

static void
prepare(gpointer data)
{
    Drift *self = data;
    g_autoptr(GPtrArray) removable = g_ptr_array_new_with_free_func(g_free);
    g_autoptr(GPtrArray) drifts = NULL;
    gboolean is_news;

    self->pass_start = g_get_monotonic_time();
    drifts = oncd_scan_run(self->scan, oncd_engine_state(self->engine));
    /* After a commit that was cut short, the differences are oncd's own. */
    is_news = oncd_scan_fingerprint(self->scan) != self->handled &&
              !oncd_engine_was_interrupted(self->engine);
    self->handled = oncd_scan_fingerprint(self->scan);
    g_ptr_array_set_size(self->strays, 0);
    oncd_live_observe(self->live);
    ONC_FOREACH (OncdDrift, drift, drifts) {
        if (is_news)
            take_drift(self, drift);
        oncd_engine_reload_profile(self->engine, drift->uuid);
        /* A profile that is left without any file is gone, and its connection with it. */
        GPtrArray *list = drift->intact ? removable : self->strays;

        ONC_FOREACH (char, path, drift->strays)
            g_ptr_array_add(list, g_strdup(path));
        if (drift->strays->len > 0)
            oncd_netplan_list_files(oncd_engine_machine(self->engine), drift->uuid, list);
    }
    remove_strays(self, removable);
}

static void
amend(gpointer data, OncdState *desired)
{
    oncd_keeper_amend(desired);
}

/* UUIDs can be foreseen, so another user may have made a profile that would hide a new import.
 * Once that is installed NetworkManager refuses a second one, and it is its user's to move. */
static void
installed(gpointer data, const OncdState *previous)
{
    Drift *self = data;
    g_autoptr(GHashTable) uuids = g_hash_table_new(g_str_hash, g_str_equal);
    g_autoptr(GPtrArray) paths = NULL;

    ONC_FOREACH (const OncdNetwork, network, oncd_engine_state(self->engine)->networks) {
        const OncdNetwork *before;
        gboolean is_imported_again;

        if (network->origin != ONC_ORIGIN_IMPORT || !network->version)
            continue;
        before = oncd_state_find(previous, network->owner, network->guid);
        is_imported_again = before && before->version != network->version && !network->recipe;
        ONC_FOREACH (const OncdProfile, profile, network->version->profiles) {
            if (is_imported_again || !oncd_state_find_uuid(previous, profile->uuid))
                g_hash_table_add(uuids, profile->uuid);
        }
    }
    paths = oncd_scan_find_claimants(self->scan, uuids);
    remove_strays(self, paths);
    /* The watch sees this pass's own files too, and looking at them must not delay its end. */
    oncd_watch_set_cost(self->watch, g_get_monotonic_time() - self->pass_start);
}

static void
committed(gpointer data, const OncdState *previous, GHashTable *written)
{
    Drift *self = data;

    ONC_FOREACH (const OncdNetwork, network, oncd_engine_state(self->engine)->networks) {
        if (network->settings_refused)
            oncd_log(G_LOG_LEVEL_WARNING, "choice-refused", network,
                     _("what a user chose does not fit the policy, and is dropped"));
    }
    remove_strays(self, self->strays);
    g_ptr_array_set_size(self->strays, 0);
    /* A profile that is deleted again looks just the same, and is news all the same. */
    if (g_hash_table_size(written) > 0)
        self->handled = 0;
    oncd_live_check(self->live);
}

static gpointer
start(OncdEngine *engine)
{
    Drift *self = g_new0(Drift, 1);

    self->engine = engine;
    self->scan = oncd_scan_new(oncd_engine_machine(engine));
    self->live = oncd_live_new(engine, is_settled, self);
    self->strays = g_ptr_array_new_with_free_func(g_free);
    self->watch = oncd_watch_new(on_files_changed, self);
    oncd_watch_add(self->watch, ONCD_PROFILE_DIR, 1);
    oncd_watch_add(self->watch, ONCD_RUNTIME_PROFILE_DIR, 1);
    return self;
}

static void
stop(gpointer data)
{
    Drift *self = data;

    g_clear_handle_id(&self->pause_source, g_source_remove);
    oncd_watch_free(self->watch);
    g_ptr_array_unref(self->strays);
    oncd_live_free(self->live);
    oncd_scan_free(self->scan);
    g_free(self);
}

const OncdModule oncd_drift_module = {
    .start = start,
    .stop = stop,
    .prepare = prepare,
    .amend = amend,
    .installed = installed,
    .committed = committed,
};
