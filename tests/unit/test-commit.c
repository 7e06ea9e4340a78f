/* Seeded properties of the way from policy to disk, and the saved state's format. */

#include <glib/gstdio.h>

#include "apply/commit.h"
#include "apply/recover.h"
#include "base/json-fast.h"
#include "base/paths.h"
#include "base/write.h"
#include "mint.h"
#include "policy/desire.h"
#include "state/keyfile.h"
#include "state/store.h"

#define SERIES 25
#define GUIDS 6

static const char *authorities[2];

static json_t *
random_network(GRand *dice, gboolean may_be_bad)
{
    static const char *const names[] = {"Office", "a;b\\c", " ../x\n[ipv4]", "Büro"};
    g_autofree char *guid = g_strdup_printf("net-%d", g_rand_int_range(dice, 0, GUIDS));
    json_t *network = json_pack("{ss ss ss s{ss}}", "GUID", guid, "Name",
                                names[g_rand_int_range(dice, 0, G_N_ELEMENTS(names))], "Type",
                                "WiFi", "WiFi", "SSID", guid);
    g_autoptr(json_t) more = NULL;

    switch (g_rand_int_range(dice, 0, may_be_bad ? 5 : 4)) {
    case 0:
        json_decref(network);
        return json_pack("{ss sb}", "GUID", guid, "Remove", TRUE);
    case 1:
        more = json_pack("{ss}", "Security", "None");
        break;
    case 2:
        more = json_pack("{ss ss}", "Security", "WPA-PSK", "Passphrase",
                         g_rand_boolean(dice) ? "one passphrase" : "another one");
        break;
    case 3:
        more = json_pack("{ss s{ss sb s[s]}}", "Security", "WPA-EAP", "EAP", "Outer", "PEAP",
                         "UseSystemCAs", FALSE, "ServerCARefs", "ca");
        break;
    default:
        more = json_pack("{ss}", "Security", "WPA9");
    }
    json_object_update(json_object_get(network, "WiFi"), more);
    return network;
}

static char *
random_file(GRand *dice, gboolean may_be_bad)
{
    g_autoptr(json_t) document =
        json_pack("{s[] s[{ss ss ss}]}", "NetworkConfigurations", "Certificates", "GUID", "ca",
                  "Type", "Authority", "X509", authorities[g_rand_boolean(dice)]);
    g_autoptr(json_t) by_guid = json_object();
    const char *guid;
    json_t *network;

    if (may_be_bad && g_rand_int_range(dice, 0, 5) == 0)
        return g_strdup("{\"NetworkConf");
    for (int i = g_rand_int_range(dice, 0, GUIDS); i > 0; i--) {
        network = random_network(dice, may_be_bad);
        json_object_set_new(by_guid, onc_json_string(network, "GUID"), network);
    }
    json_object_foreach (by_guid, guid, network)
        json_array_append(json_object_get(document, "NetworkConfigurations"), network);
    return onc_json_dump(document, 0);
}

static GPtrArray *
random_policy(GRand *dice, gboolean may_be_bad)
{
    static const char *const names[] = {"a.onc", "b.onc", "c.onc"};
    GPtrArray *sources = g_ptr_array_new_with_free_func((GDestroyNotify) oncd_source_free);

    for (gsize i = 0; i < G_N_ELEMENTS(names); i++) {
        char *text = g_rand_int_range(dice, 0, 4) ? random_file(dice, may_be_bad) : NULL;
        g_autoptr(GBytes) bytes = text ? g_bytes_new_take(text, strlen(text)) : NULL;
        OncdSource *source;

        if (!bytes)
            continue;
        source = oncd_source_new(names[i], ONC_ORIGIN_DEVICE_POLICY, NULL);
        oncd_source_fill(source, bytes, NULL);
        g_ptr_array_add(sources, source);
    }
    return sources;
}

typedef enum {
    WROTE_NOTHING,
    WROTE_STATE,
    WROTE_PROFILES,
} Written;

/* As a daemon that has just started would. */
static Written
apply(const char *root, GPtrArray *sources)
{
    g_autoptr(OncdMachine) machine = oncd_machine_new(ONCD_MACHINE_IMAGE, root);
    g_autoptr(OncdState) previous = oncd_recover_state(machine, NULL);
    g_autoptr(OncdState) desired = NULL;
    g_autoptr(OncdPlan) plan = NULL;

    oncd_sources_parse(machine, sources, NULL);
    g_assert_true(oncd_store_ensure_seal_key(machine, NULL));
    oncd_inputs_open(machine, previous, sources);
    desired = oncd_desire(machine, sources, previous);
    plan = oncd_plan_new(machine, previous, desired);
    g_assert_true(oncd_commit_install(plan, NULL) && oncd_commit_finish(plan, NULL));
    oncd_commit_sweep(machine, desired);
    if (g_hash_table_size(plan->uuids) > 0)
        return WROTE_PROFILES;
    return oncd_plan_is_empty(plan) ? WROTE_NOTHING : WROTE_STATE;
}

/* Removes a tree, adding each file's text to `files` by its path below /etc. */
static void
harvest(const char *path, json_t *files)
{
    g_autoptr(GDir) dir = g_dir_open(path, 0, NULL);
    g_autofree char *text = NULL;

    for (const char *name; dir && (name = g_dir_read_name(dir));) {
        g_autofree char *below = g_build_filename(path, name, NULL);

        harvest(below, files);
    }
    if (!dir && files && strstr(path, "/etc/") && g_file_get_contents(path, &text, NULL, NULL))
        onc_json_set_string(files, g_strrstr(path, "/etc/"), text);
    g_assert_no_errno(g_remove(path));
}

/* Truncates one of the files, and may rename it too. */
static void
break_file(GRand *dice, GPtrArray *sources)
{
    guint index = g_rand_int_range(dice, 0, (int) sources->len);
    OncdSource *old = sources->pdata[index];
    g_autofree char *name = g_strconcat(old->name, g_rand_boolean(dice) ? "" : ".new.onc", NULL);
    g_autoptr(GBytes) bytes = g_bytes_new_static("{", 1);

    sources->pdata[index] = oncd_source_new(name, ONC_ORIGIN_DEVICE_POLICY, NULL);
    oncd_source_fill(sources->pdata[index], bytes, NULL);
    oncd_source_free(old);
}

static void
test_series(void)
{
    gsize files_seen = 0;

    for (guint32 seed = 0; seed < SERIES; seed++) {
        g_autoptr(GRand) dice = g_rand_new_with_seed(seed);
        g_autofree char *worn = g_dir_make_tmp(NULL, NULL);
        g_autofree char *fresh = g_dir_make_tmp(NULL, NULL);
        g_autoptr(GPtrArray) last = random_policy(dice, FALSE);
        g_autoptr(json_t) worn_files = json_object();
        g_autoptr(json_t) fresh_files = json_object();

        g_test_message("seed %u", seed);
        for (int i = 0; i < 4; i++) {
            g_autoptr(GPtrArray) sources = random_policy(dice, TRUE);

            apply(worn, sources);
            g_assert_cmpint(apply(worn, sources), ==, WROTE_NOTHING);
            if (sources->len == 0 || g_rand_boolean(dice))
                continue;
            break_file(dice, sources);
            g_assert_cmpint(apply(worn, sources), !=, WROTE_PROFILES);
            g_assert_cmpint(apply(worn, sources), ==, WROTE_NOTHING);
        }
        apply(worn, last);
        apply(fresh, last);
        harvest(worn, worn_files);
        harvest(fresh, fresh_files);
        g_assert_true(json_equal(worn_files, fresh_files));
        files_seen += json_object_size(fresh_files);
    }
    g_assert_cmpuint(files_seen, >, SERIES);
}

/* Made with Python's uuid.uuid5(). Installed profiles depend on these never changing. */
static void
test_uuid(void)
{
    g_autofree char *device = oncd_profile_uuid(NULL, "{office}", NULL);
    g_autofree char *user = oncd_profile_uuid("ann", "{office}", "sae");

    g_assert_cmpstr(device, ==, "ff4aa01e-3234-536b-bf9f-3a4cca83fb9e");
    g_assert_cmpstr(user, ==, "10670767-0d65-526a-83c6-7a46a70bc191");
}

static OncdState *
load_state(const char *text, GError **error)
{
    g_autofree char *root = g_dir_make_tmp(NULL, NULL);
    g_autoptr(OncdMachine) machine = oncd_machine_new(ONCD_MACHINE_IMAGE, root);
    g_autofree char *path = oncd_machine_path(machine, ONCD_STATE_FILE);
    OncdState *state;

    g_assert_true(oncd_write_file(path, text, -1, 0600, NULL));
    state = oncd_store_load(machine, error);
    harvest(root, NULL);
    return state;
}

/* The sample was saved by the first release, and must never be edited. */
static void
test_format_1(void)
{
    g_autoptr(json_t) saved = json_load_file(
        g_test_get_filename(G_TEST_DIST, "tests", "unit", "state-format-1.json", NULL), 0, NULL);
    g_autofree char *text = saved ? onc_json_dump(saved, 0) : g_strdup("");
    g_autoptr(OncdState) state = load_state(text, NULL);
    g_autofree char *dumped = NULL;
    g_autoptr(json_t) again = NULL;

    g_assert_nonnull(state);
    dumped = oncd_store_dump(state);
    again = json_loads(dumped, 0, NULL);
    g_assert_cmpuint(state->networks->len, ==, 4);
    g_assert_true(json_equal(saved, again));
}

static void
test_state_cannot_name_other_files(void)
{
    static const char *const versions[] = {
        "{\"profiles\": [{\"uuid\": \"../../shadow\"}]}",
        "{\"profiles\": [], \"files\": {\"/etc/shadow\": 0}}",
        "{\"profiles\": [], \"files\": {\"/etc/pki/oncd/..\": 0}}",
    };

    for (gsize i = 0; i < G_N_ELEMENTS(versions); i++) {
        g_autoptr(GError) error = NULL;
        g_autofree char *text = g_strdup_printf(
            "{\"format\": 1, \"sources\": [], \"certificates\": [], \"networks\": [{\"origin\": "
            "\"import\", \"guid\": \"x\", \"state\": \"applied\", \"version\": %s}]}",
            versions[i]);

        g_assert_null(load_state(text, &error));
        g_assert_error(error, ONC_ERROR, ONC_ERROR_INVALID);
    }
}

static void
test_fast_json_agrees_with_jansson(void)
{
    g_autoptr(json_t) value =
        json_loads("{\"a\\\"\": [1, -9223372036854775807, -2.5e-300, true, null, {}, []],"
                   " \"\": {\"text\": \"\\\\ \\n \\t \\u0001 \\u00fc\"}}",
                   0, NULL);
    g_autoptr(json_t) copy = onc_json_copy(value);
    g_autofree char *text = onc_json_compact(copy);
    g_autoptr(json_t) read_back = json_loads(text, 0, NULL);

    g_assert_true(json_equal(value, read_back));
    g_assert_true(json_object_get(copy, "") != json_object_get(value, ""));
}

int
main(int argc, char **argv)
{
    g_test_init(&argc, &argv, NULL);
    authorities[0] = MINT("CN=One", .ca = TRUE)->pem;
    authorities[1] = MINT("CN=Two", .ca = TRUE)->pem;
    g_test_add_func("/commit/series", test_series);
    g_test_add_func("/commit/uuid", test_uuid);
    g_test_add_func("/store/format-1", test_format_1);
    g_test_add_func("/store/other-files", test_state_cannot_name_other_files);
    g_test_add_func("/store/fast-json", test_fast_json_agrees_with_jansson);
    return g_test_run();
}
