/* The fields of GlobalNetworkConfiguration that restrict connecting. */
#include <errno.h>
#include <glib/gi18n-lib.h>
#include <glib/gstdio.h>

#include "base/boot.h"
#include "base/write.h"
#include "engine/log.h"
#include "gate/gate.h"
#include "login/sessions.h"
#include "nm/profiles.h"
#include "restrictions/ledger.h"
#include "restrictions/range.h"
#include "state/keyfile.h"

#define CONFIG_DIR "/run/NetworkManager/conf.d"
#define CONFIG_FILE CONFIG_DIR "/90-oncd.conf"
#define NOTES "restrictions"
#define ONLY_AUTOCONNECT "AllowOnlyPolicyNetworksToAutoconnect"
#define IF_AVAILABLE "AllowOnlyPolicyNetworksToConnectIfAvailable"
#define DEFAULT_SCAN_SECONDS 60
#define SETTLE_MS 10

typedef struct {
    OncdEngine *engine;
    OncdNm *nm;
    OncdLedger *ledger;
    OncdInventory *inventory; /* these two exist only while they are needed */
    OncdRange *range;
    GPtrArray *foreign; /* the last inventory that NetworkManager gave */
    OncdRules *rules;   /* those that NetworkManager was given; NULL if that is not known */
    GHashTable *ending; /* the paths of the connections that have been dealt with */
    guint source;
    gboolean in_force;
    gboolean must_reload;
    gboolean session_begins; /* what connected by itself before it must give way */
    gboolean stopping;
} Restrictions;

static gboolean
is_due(const Restrictions *self)
{
    return !self->stopping && oncd_global_restricts(oncd_engine_state(self->engine)->global) &&
           (oncd_machine_config_bool(oncd_engine_machine(self->engine), "Restrictions", "Always") ||
            oncd_sessions_anybody_local(oncd_sessions_get()));
}

static gboolean
demands(const Restrictions *self, const char *field)
{
    return self->in_force && onc_json_bool(oncd_engine_state(self->engine)->global, field);
}

/* NetworkManager is given no rule for a VPN, so none has to be waited for. */
static gboolean
forbids(OncdLink link, const char *uuid, gpointer data)
{
    const Restrictions *self = data;
    const json_t *global = oncd_engine_state(self->engine)->global;

    if (link == ONCD_LINK_VPN)
        return onc_json_array_has_string(json_object_get(global, "DisableNetworkTypes"), "VPN") &&
               is_due(self);
    return self->rules && oncd_rules_objection(self->rules, link, uuid);
}

static gboolean
holds_back(const char *uuid, gpointer data)
{
    const Restrictions *self = data;

    return !self->rules || oncd_ledger_holds(self->ledger, uuid);
}

static void evaluate(Restrictions *self);

static void
on_settled(gpointer data)
{
    Restrictions *self = data;

    self->source = 0;
    evaluate(self);
}

static void
schedule(gpointer data)
{
    Restrictions *self = data;

    if (!self->source)
        self->source = g_timeout_add_once(SETTLE_MS, on_settled, self);
}

static gboolean
replace_config(const char *text, GError **error)
{
    if (!text)
        return g_unlink(CONFIG_FILE) == 0 || errno == ENOENT ||
               onc_fail_errno(error, _("cannot remove %s"), CONFIG_FILE);
    return oncd_write_file(CONFIG_FILE, text, -1, 0644, error);
}

/* Returns whether the rules differ from those that NetworkManager had. */
static gboolean
install_rules(Restrictions *self, const OncdRules *rules)
{
    g_autofree char *wanted = oncd_rules_to_config(rules);
    g_autofree char *found = NULL;
    g_autoptr(GVariant) reply = NULL;
    g_autoptr(GError) error = NULL;

    g_file_get_contents(CONFIG_FILE, &found, NULL, NULL);
    if (g_strcmp0(found, wanted) != 0) {
        if (!replace_config(wanted, &error)) {
            g_warning(_("Cannot change what NetworkManager refuses: %s"), error->message);
            return FALSE;
        }
        self->must_reload = TRUE;
    }
    if (!self->must_reload || !oncd_nm_is_running(self->nm))
        return FALSE;
    reply = oncd_bus_call_sync(oncd_engine_bus(self->engine),
                               ONCD_NM_OBJECT(NM_DBUS_PATH, NM_DBUS_INTERFACE), "Reload",
                               g_variant_new("(u)", NM_MANAGER_RELOAD_FLAG_CONF), "()", &error);
    if (!reply)
        g_warning(_("NetworkManager did not read its configuration again: %s"), error->message);
    self->must_reload = !reply;
    return reply != NULL;
}

static gboolean
is_newly_allowed(const Restrictions *self, const OncdRules *rules, OncdLink link, const char *uuid)
{
    return link != ONCD_LINK_OTHER && !oncd_rules_objection(rules, link, uuid) &&
           (!self->rules || oncd_rules_objection(self->rules, link, uuid));
}

/* A new configuration does not make NetworkManager think again about which profiles it offers and
 * starts. Loading a profile does. */
static void
offer_again(Restrictions *self, const OncdRules *rules)
{
    const OncdState *state = oncd_engine_state(self->engine);
    g_autoptr(GPtrArray) filenames = g_ptr_array_new_with_free_func(g_free);

    ONC_FOREACH (OncdForeign, foreign, self->foreign) {
        OncdLink link = oncd_link_of_type(nm_connection_get_connection_type(foreign->settings));

        if (*foreign->filename && !(foreign->flags & NM_SETTINGS_CONNECTION_FLAG_EXTERNAL) &&
            is_newly_allowed(self, rules, link, nm_connection_get_uuid(foreign->settings)))
            g_ptr_array_add(filenames, g_strdup(foreign->filename));
    }
    ONC_FOREACH (OncdNetwork, network, state->networks) {
        if (!oncd_network_is_enforced(network))
            continue;
        ONC_FOREACH (OncdProfile, profile, network->version->profiles) {
            if (is_newly_allowed(self, rules, oncd_link_of_network(network), profile->uuid))
                g_ptr_array_add(filenames, oncd_keyfile_path(profile->uuid));
        }
    }
    oncd_profiles_load(self->nm, filenames);
}

static gboolean
can_be_joined(const OncdNetwork *network, gpointer rules)
{
    return !oncd_rules_objection(rules, ONCD_LINK_WIFI, oncd_version_main_uuid(network->version)) &&
           oncd_owner_is_present(network->owner);
}

/* The UUID of a policy profile in range, where that matters. */
static char *
find_in_range(Restrictions *self)
{
    g_autoptr(OncdRules) rules = NULL;

    if (!demands(self, IF_AVAILABLE) || !oncd_nm_is_running(self->nm)) {
        g_clear_pointer(&self->range, oncd_range_free);
        return NULL;
    }
    if (!self->range)
        self->range = oncd_range_new(self->engine, schedule, self);
    rules = oncd_rules_new(oncd_engine_state(self->engine), FALSE);
    return oncd_range_find(self->range, can_be_joined, rules);
}

static const char *
find_objection(Restrictions *self, const OncdActive *active)
{
    const OncdForeign *foreign = oncd_inventory_find(self->foreign, active->uuid);
    OncdLink link = oncd_link_of_type(active->type);
    const char *field = oncd_rules_objection(self->rules, link, active->uuid);
    g_autoptr(NMConnection) applied = NULL;

    /* NetworkManager only watches such a link, which root set up by other means. */
    if (foreign && foreign->flags & NM_SETTINGS_CONNECTION_FLAG_EXTERNAL)
        return NULL;
    if (field)
        return field;
    if (self->session_begins && oncd_ledger_holds(self->ledger, active->uuid))
        return ONLY_AUTOCONNECT;
    /* The profile may have been given another SSID since it connected. */
    if (foreign && link == ONCD_LINK_WIFI)
        applied = oncd_profiles_get_applied(self->nm, active);
    return applied ? oncd_rules_objection_to_settings(self->rules, applied) : NULL;
}

static gboolean
switch_to(Restrictions *self, const OncdActive *active, const char *uuid)
{
    return uuid && active->device && oncd_link_of_type(active->type) == ONCD_LINK_WIFI &&
           !oncd_nm_find_active(self->nm, uuid) &&
           oncd_gate_up(&(OncdIntent){uuid, active->device, TRUE}, NULL);
}

static void
end_connection(Restrictions *self, const OncdActive *active, const char *field,
               const char *replacement)
{
    g_autoptr(NMConnection) profile = oncd_profiles_get(self->nm, active->profile);

    oncd_log(G_LOG_LEVEL_MESSAGE, "connection-forbidden", NULL,
             _("Ending the connection to \"%s\": policy's %s rules it out"),
             profile ? nm_connection_get_id(profile) : active->uuid, field);
    g_hash_table_add(self->ending, g_strdup(active->path));
    if (!switch_to(self, active, replacement))
        oncd_gate_down(active);
}

/* NetworkManager refuses only new connections, and no plugin VPN. */
static void
sweep(Restrictions *self, const char *replacement)
{
    const GPtrArray *list = oncd_nm_list_active(self->nm);

    ONC_FOREACH (OncdActive, active, list) {
        const char *field = NULL;

        if (oncd_active_is_live(active) && !g_hash_table_contains(self->ending, active->path))
            field = find_objection(self, active);
        if (field)
            end_connection(self, active, field, replacement);
    }
    self->session_begins = FALSE;
}

static guint
choose_scan_interval(const Restrictions *self)
{
    const GPtrArray *list = oncd_nm_list_active(self->nm);
    gint64 seconds = oncd_machine_config_int(oncd_engine_machine(self->engine), "Restrictions",
                                             "ScanInterval", DEFAULT_SCAN_SECONDS);

    ONC_FOREACH (OncdActive, active, list) {
        if (oncd_active_is_up(active) && oncd_link_of_type(active->type) == ONCD_LINK_WIFI &&
            oncd_inventory_find(self->foreign, active->uuid))
            return CLAMP(seconds, 0, 24 * 60 * 60);
    }
    return 0;
}

static void
take_inventory(Restrictions *self)
{
    const GPtrArray *list;

    if (!self->inventory)
        self->inventory = oncd_inventory_new(self->engine, schedule, self);
    list = oncd_inventory_list(self->inventory);
    if (!list)
        return;
    g_clear_pointer(&self->foreign, g_ptr_array_unref);
    self->foreign = g_ptr_array_ref((GPtrArray *) list);
}

static void
set_in_force(Restrictions *self, gboolean in_force)
{
    if (in_force == self->in_force)
        return;
    self->in_force = in_force;
    oncd_log(G_LOG_LEVEL_MESSAGE, in_force ? "restrictions-imposed" : "restrictions-lifted", NULL,
             "%s",
             in_force ? _("Restrictions on connecting are in force")
                      : _("Restrictions on connecting are lifted"));
    if (!self->stopping)
        oncd_engine_changed(self->engine);
}

static void
impose(Restrictions *self)
{
    g_autofree char *in_range = find_in_range(self);
    OncdRules *rules =
        oncd_rules_new(self->in_force ? oncd_engine_state(self->engine) : NULL, in_range != NULL);

    ONC_FOREACH (OncdForeign, foreign, self->foreign)
        oncd_rules_add_profile(rules, foreign->settings);
    /* Holding comes before anything is allowed, and releasing after. */
    if (demands(self, ONLY_AUTOCONNECT))
        oncd_ledger_hold_autoconnect(self->ledger, self->inventory);
    if (install_rules(self, rules))
        offer_again(self, rules);
    if (!demands(self, ONLY_AUTOCONNECT))
        oncd_ledger_release_autoconnect(self->ledger, self->inventory);
    g_clear_pointer(&self->rules, oncd_rules_free);
    self->rules = rules;

    if (!oncd_nm_is_running(self->nm))
        return;
    if (self->in_force)
        sweep(self, in_range);
    oncd_gate_resume();
    if (self->range)
        oncd_range_keep_scanning(self->range, in_range ? 0 : choose_scan_interval(self));
}

static gboolean
has_work(const Restrictions *self)
{
    return self->in_force || !oncd_ledger_is_empty(self->ledger) ||
           (self->must_reload && oncd_nm_is_running(self->nm));
}

static void
evaluate(Restrictions *self)
{
    gboolean had_work = has_work(self);

    g_clear_handle_id(&self->source, g_source_remove);
    set_in_force(self, is_due(self));
    if (had_work || has_work(self) || !self->rules) {
        take_inventory(self);
        impose(self);
    }
    if (!self->in_force)
        self->session_begins = FALSE;
    if (!has_work(self)) {
        g_clear_pointer(&self->inventory, oncd_inventory_free);
        g_clear_pointer(&self->foreign, g_ptr_array_unref);
    }
}

static void
on_active_changed(OncdNm *nm, const OncdActive *active, Restrictions *self)
{
    if (active->state == NM_ACTIVE_CONNECTION_STATE_DEACTIVATED)
        g_hash_table_remove(self->ending, active->path);
    if (has_work(self))
        schedule(self);
}

static void
on_running_changed(OncdNm *nm, Restrictions *self)
{
    /* Object paths start anew. */
    g_clear_pointer(&self->inventory, oncd_inventory_free);
    g_clear_pointer(&self->range, oncd_range_free);
    g_hash_table_remove_all(self->ending);
    schedule(self);
}

static void
on_local_changed(OncdSessions *sessions, Restrictions *self)
{
    self->session_begins |= !self->in_force;
    evaluate(self);
    if (!self->in_force && oncd_global_restricts(oncd_engine_state(self->engine)->global))
        oncd_engine_queue(self->engine);
}

static gpointer
start(OncdEngine *engine)
{
    Restrictions *self = g_new0(Restrictions, 1);

    self->engine = engine;
    self->nm = oncd_engine_nm(engine);
    self->ledger = oncd_ledger_open(engine);
    self->ending = onc_string_set_new();
    self->session_begins =
        oncd_boot_has_passed(json_object_get(oncd_engine_state(engine)->notes, NOTES));
    /* A file from before a crash may be one that NetworkManager never read. */
    self->must_reload = g_file_test(CONFIG_FILE, G_FILE_TEST_EXISTS);
    if (!self->must_reload)
        self->rules = oncd_rules_new(NULL, FALSE);
    g_signal_connect(self->nm, "active-changed", G_CALLBACK(on_active_changed), self);
    g_signal_connect(self->nm, "running-changed", G_CALLBACK(on_running_changed), self);
    g_signal_connect(oncd_sessions_get(), "local-changed", G_CALLBACK(on_local_changed), self);
    /* The saved state restricts even if the first pass should fail. */
    schedule(self);
    oncd_gate_set_rules(&(OncdGateRules){forbids, holds_back, self});
    return self;
}

/* With the daemon gone, nobody would lift the restrictions at logout. */
static void
stop(gpointer data)
{
    Restrictions *self = data;

    self->stopping = TRUE;
    evaluate(self);
    g_signal_handlers_disconnect_by_data(self->nm, self);
    g_signal_handlers_disconnect_by_data(oncd_sessions_get(), self);
    g_clear_pointer(&self->inventory, oncd_inventory_free);
    g_clear_pointer(&self->foreign, g_ptr_array_unref);
    g_clear_pointer(&self->rules, oncd_rules_free);
    g_hash_table_unref(self->ending);
    oncd_ledger_free(self->ledger);
    oncd_gate_set_rules(&(OncdGateRules){0});
    g_free(self);
}

static void
amend(gpointer data, OncdState *desired)
{
    if (onc_json_bool(desired->global, ONLY_AUTOCONNECT))
        oncd_boot_mark(onc_json_ensure_object(desired->notes, NOTES));
    else
        json_object_del(desired->notes, NOTES);
}

static void
committed(gpointer data, const OncdState *previous, GHashTable *written)
{
    Restrictions *self = data;

    oncd_ledger_discard(self->ledger, self->inventory, written);
    evaluate(self);
}

static gboolean
is_busy(gpointer data)
{
    Restrictions *self = data;

    return has_work(self) && !oncd_engine_is_purging(self->engine);
}

static void
describe(gpointer data, json_t *status, const char *user)
{
    Restrictions *self = data;

    if (oncd_global_restricts(oncd_engine_state(self->engine)->global))
        onc_json_set_string(status, "restrictions", self->in_force ? "in-force" : "suspended");
}

const OncdModule oncd_restrictions_module = {
    .start = start,
    .stop = stop,
    .amend = amend,
    .committed = committed,
    .is_busy = is_busy,
    .describe = describe,
};
