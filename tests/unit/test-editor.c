/* The editor's model: opening, editing and saving. */
#include <glib/gstdio.h>
#include <unistd.h>

#include "base/text.h"
#include "common/registry.h"
#include "editor/model.h"
#include "mint.h"
#include "onc/envelope.h"

#define NETWORK EDITOR_NETWORKS "[0]"

/* The JSON in these tests has ' for ". */
static const char *
file_of(const char *name, const char *json)
{
    g_autofree char *text = g_strdelimit(g_strdup(json), "'", '"');

    g_unlink(mint_file(name, ""));
    return mint_file(name, text);
}

static EditorModel *
open_file(const char *path, const char *passphrase, GError **error)
{
    g_autoptr(GPtrArray) notes = onc_findings_new();

    return editor_model_open(path, passphrase, notes, error);
}

static EditorModel *
model_of(const char *json)
{
    EditorModel *model = open_file(file_of("test.onc", json), NULL, NULL);

    g_assert_nonnull(model);
    return model;
}

/* With the order of the keys. */
static void
assert_holds(const EditorModel *model, const char *path, const char *json)
{
    g_autofree char *text = onc_json_dump(editor_model_get(model, path), 0);

    g_assert_cmpstr(g_strdelimit(text, "\"", '\''), ==, json);
}

static char *
contents_of(const char *path)
{
    char *text = NULL;

    g_assert_true(g_file_get_contents(path, &text, NULL, NULL));
    return text;
}

static void
test_sloppy_file_survives(void)
{
    g_autoptr(EditorModel) model =
        model_of("{'z': 1.1, 'openNetworkConfiguration': {'networkconfigurations': {'x': [], "
                 "'type': ' wifi', 'wifi': {'ssid': 'a', 'security': 'wpa2', 'Odd': null}}}}");
    g_autofree char *path = g_strdup(model->path);
    g_autofree char *text = NULL;
    GStatBuf status;

    g_assert_true(editor_field_applies(editor_field_at(NETWORK)->type,
                                       editor_field_at(NETWORK ".WiFi"),
                                       editor_model_get(model, NETWORK)));
    editor_model_set(model, NETWORK ".WiFi.SSID", json_string("b"));
    g_chmod(path, 0644);
    g_assert_true(editor_model_save(model, path, NULL));
    editor_model_free(model);
    model = open_file(path, NULL, NULL);
    assert_holds(model, "",
                 "{'networkconfigurations': {'x': [], 'type': ' wifi', 'wifi': "
                 "{'ssid': 'b', 'security': 'wpa2', 'Odd': null}}}");
    text = contents_of(path);
    g_assert_true(g_str_has_prefix(text, "{\n  \"z\": 1.1,\n  \"openNetworkConfiguration\""));
    g_assert_cmpint(g_stat(path, &status), ==, 0);
    g_assert_cmpint(status.st_mode & 0777, ==, 0600);
}

static void
test_dependent_fields_and_history(void)
{
    g_autoptr(EditorModel) model =
        model_of("{'NetworkConfigurations': [{'Type': 'WiFi', 'WiFi': {'Security': 'WPA2', "
                 "'Passphrase': 'secret', 'Recommended': ['Passphrase']}}]}");

    editor_model_begin_step(model, NULL);
    editor_model_set(model, NETWORK ".WiFi.Security", json_string("WPA-EAP"));
    assert_holds(model, NETWORK ".WiFi", "{'Security': 'WPA-EAP', 'EAP': {}}");
    for (int i = 0; i < 2; i++) {
        editor_model_begin_step(model, "typing");
        editor_model_set(model, NETWORK ".StaticIPConfig.NameServers[0]", json_sprintf("%d", i));
    }
    assert_holds(model, NETWORK ".StaticIPConfig", "{'NameServers': ['1']}");
    g_assert_true(editor_model_undo(model) && editor_model_undo(model));
    g_assert_false(editor_model_undo(model) || editor_model_is_modified(model));
    g_assert_true(editor_model_redo(model) && editor_model_redo(model));
    g_assert_true(editor_model_is_modified(model));
    editor_model_set(model, NETWORK ".StaticIPConfig.NameServers[0]", NULL);
    g_assert_null(editor_model_get(model, NETWORK ".StaticIPConfig"));
}

static void
test_comments(void)
{
    g_autoptr(EditorModel) without = model_of("{'a': 'http://b\\'//'}");
    g_autoptr(EditorModel) with = model_of("{'a': '\\\\' /* b */}");

    g_assert_false(without->has_comments);
    g_assert_true(with->has_comments);
}

static void
test_other_files_are_kept(void)
{
    const char *broken = mint_file("broken.onc", "{\n\"a\": 1\n\"b\"");
    const char *foreign =
        mint_file("wg0.conf", "[Interface]\nAddress = 10.0.0.2/32\n"
                              "PrivateKey = yAnz5TF+lXXJte14tji3zlMNq+hd2rYUIgJBgB3fBmk=\n[Peer]\n"
                              "PublicKey = xTIBA5rboUvnH4htodjb6e697QjLERt1NAB4mZqp8Dg=\n"
                              "Endpoint = 192.0.2.1:51820\nAllowedIPs = 10.0.0.0/8\n");
    g_autoptr(GError) error = NULL;
    g_autoptr(EditorModel) model = open_file(foreign, NULL, NULL);

    g_assert_null(open_file(broken, NULL, &error));
    g_assert_true(g_str_has_prefix(error->message, "Line 3, column 1: "));
    assert_holds(model, NETWORK ".VPN.Type", "'WireGuard'");
    g_assert_null(model->path);
    g_assert_true(editor_model_is_modified(model));
    for (int i = 0; i < 2; i++) {
        const char *path = i ? broken : foreign;
        g_autofree char *before = contents_of(path);
        g_autofree char *after = NULL;

        g_assert_false(editor_model_save(model, path, NULL));
        after = contents_of(path);
        g_assert_cmpstr(after, ==, before);
    }
}

static void
test_links_and_changes_on_disk(void)
{
    const char *target = mint_file("target.onc", "{}");
    g_autofree char *link = g_build_filename(mint_folder(), "link.onc", NULL);
    g_autoptr(EditorModel) model = NULL;

    g_assert_cmpint(symlink(target, link), ==, 0);
    model = open_file(link, NULL, NULL);
    g_assert_true(editor_model_save(model, link, NULL));
    g_assert_true(g_file_test(link, G_FILE_TEST_IS_SYMLINK));
    g_assert_false(editor_model_changed_on_disk(model));
    mint_file("target.onc", "{\"a\": 1}");
    g_assert_true(editor_model_changed_on_disk(model));
}

static void
test_encryption(void)
{
    g_autoptr(GBytes) clear = g_bytes_new_static("{\"a\": \"plain\"}", 14);
    g_autoptr(json_t) sealed = onc_envelope_seal(clear, "old", ONC_PORTABLE_ROUNDS_MIN, NULL);
    g_autofree char *text = onc_json_dump(sealed, 0);
    const char *path = mint_file("sealed.onc", text);
    g_autoptr(GError) error = NULL;
    g_autoptr(EditorModel) model = open_file(path, "old", NULL);

    onc_set_string(&model->now.passphrase, "new");
    g_assert_true(editor_model_is_modified(model));
    g_assert_true(editor_model_save(model, path, NULL));
    g_assert_null(open_file(path, "old", &error));
    g_assert_error(error, ONC_ERROR, ONC_ERROR_PASSPHRASE);
    editor_model_free(model);
    model = open_file(path, "new", NULL);
    assert_holds(model, "", "{'a': 'plain'}");
}

static void
test_certificates(void)
{
    g_autoptr(EditorModel) model =
        model_of("{'NetworkConfigurations': [{'Name': 'Desk', 'Ethernet': {'EAP': {}}}]}");
    const OncField *authorities = editor_field_at(NETWORK ".Ethernet.EAP.ServerCARefs");
    const char *file = mint_file("ca.pem", MINT("CN=Root", .ca = TRUE)->pem);
    g_autoptr(GPtrArray) read = editor_read_certificates(file, NULL, NULL);
    g_autofree char *ca = editor_model_add_certificate(model, read->pdata[0], NULL);
    g_autofree char *again = editor_model_add_certificate(model, read->pdata[0], NULL);
    g_autofree char *client = editor_model_add_certificate(model, MINT("CN=carol"), NULL);
    g_autofree char *title = editor_model_title(model, client);
    g_auto(GStrv) users = NULL;

    g_assert_true(editor_is_certificate_file(file));
    g_assert_false(editor_is_certificate_file(model->path));
    g_assert_cmpstr(ca, ==, again);
    g_assert_cmpstr(title, ==, "carol");
    g_assert_true(editor_model_may_refer(model, authorities, editor_model_get(model, ca)));
    g_assert_false(editor_model_may_refer(model, authorities, editor_model_get(model, client)));
    editor_model_set_member(model, NETWORK ".Ethernet.EAP.ServerCARefs",
                            editor_string(editor_model_get(model, ca), "GUID"), TRUE);
    users = editor_model_users(model, ca);
    g_assert_cmpstrv(users, ((const char *[]){"Desk", NULL}));

    editor_model_set(model, EDITOR_CERTIFICATES "[0].Scope.Type", json_string("Extension"));
    g_assert_false(editor_model_may_refer(model, authorities, editor_model_get(model, ca)));
    g_assert_false(editor_model_save(model, model->path, NULL));
    model->origin = ONC_ORIGIN_USER_POLICY;
    g_assert_true(editor_model_save(model, model->path, NULL));
}

static void
test_merge_keeps_references_apart(void)
{
    g_autoptr(EditorModel) model = model_of("{'Certificates': [{'GUID': 'ca', 'X509': 'mine'}]}");
    g_autoptr(EditorModel) other =
        model_of("{'Certificates': [{'GUID': 'ca', 'X509': 'theirs'}], 'NetworkConfigurations': "
                 "[{'GUID': 'n', 'WiFi': {'EAP': {'ServerCARefs': ['ca']}}}]}");
    g_autofree char *place = editor_model_merge(model, editor_model_get(other, ""));

    g_assert_cmpstr(place, ==, NETWORK);
    assert_holds(model, "Certificates[0]", "{'GUID': 'ca', 'X509': 'mine'}");
    g_assert_cmpstr(editor_string(editor_model_get(model, "Certificates[1]"), "GUID"), !=, "ca");
    g_assert_true(json_equal(editor_model_get(model, NETWORK ".WiFi.EAP.ServerCARefs[0]"),
                             editor_model_get(model, "Certificates[1].GUID")));
}

static void
test_findings(void)
{
    g_autoptr(EditorModel) model =
        model_of("{'NetworkConfigurations': [{'GUID': 'g', 'Name': 'Home', 'Type': 'WiFi', 'WiFi': "
                 "{'SSID': 'a', 'Security': 'WPA2', 'MACAddressRandomizationMode': 'Hardware'}}]}");
    g_autoptr(GBytes) text = editor_model_dump(model);
    g_autoptr(GPtrArray) findings = editor_check(text, model->origin);
    const OncFinding *missing = onc_findings_find(findings, "missing-field");

    g_assert_cmpstr(missing->path, ==, NETWORK ".WiFi.Passphrase");
    g_assert_cmpstr(missing->message, ==, "this field is required; add it");
    g_assert_cmpint(onc_findings_find(findings, "not-portable")->severity, ==, ONC_SEVERITY_INFO);
}

static void
test_findings_use_the_words_of_the_form(void)
{
    g_autoptr(EditorModel) model = model_of(
        "{'Certificates': [{'GUID': 'bad', 'Type': 'Authority', 'X509': 'x'}], "
        "'NetworkConfigurations': ["
        "{'GUID': 'a', 'Name': 'A', 'Type': 'Ethernet', 'Ethernet': {'Authentication': '8021X', "
        "'EAP': {'Outer': 'PEAP', 'ServerCARefs': ['gone', 'bad']}}}, "
        "{'GUID': 'b', 'Name': 'B', 'Type': 'WiFi', 'WiFi': {'Security': 'None'}}]}");
    g_autoptr(GBytes) text = editor_model_dump(model);
    g_autoptr(GPtrArray) findings = editor_check(text, model->origin);

    g_assert_nonnull(onc_findings_find(findings, "dangling-ref"));
    g_assert_nonnull(onc_findings_find(findings, "refused-ref"));
    ONC_FOREACH (const OncFinding, finding, findings)
        g_assert_false(g_regex_match_simple("gone|bad|GUID|CARef|\\[", finding->message, 0, 0));
    g_assert_cmpstr(onc_findings_find(findings, "missing-field")->message, ==,
                    "add either SSID or “SSID in hexadecimal”");
}

static void
test_a_retyped_field_keeps_its_place(void)
{
    g_autoptr(EditorModel) model =
        model_of("{'NetworkConfigurations': [{'GUID': 'g', 'Name': 'a', 'x': 1, 'y': 2}]}");

    editor_model_set(model, NETWORK ".Name", NULL);
    editor_model_set(model, NETWORK ".x", NULL);
    editor_model_set(model, NETWORK ".Priority", json_integer(3));
    editor_model_set(model, NETWORK ".Name", json_string("b"));
    assert_holds(model, NETWORK, "{'GUID': 'g', 'Name': 'b', 'y': 2, 'Priority': 3}");
}

static void
test_a_network_takes_its_own_certificates_along(void)
{
    g_autoptr(EditorModel) model =
        model_of("{'Certificates': [{'GUID': 'key'}, {'GUID': 'ca'}], 'NetworkConfigurations': ["
                 "{'WiFi': {'EAP': {'ServerCARefs': ['ca'], 'ClientCertRef': 'key'}}}, "
                 "{'WiFi': {'EAP': {'ServerCARefs': ['ca']}}}]}");

    editor_model_leave_out(model, NETWORK);
    assert_holds(model, EDITOR_CERTIFICATES, "[{'GUID': 'ca'}]");
}

static void
test_the_folder_of_user_policy(void)
{
    g_autofree char *folder = g_build_filename(mint_folder(), "user-policy.d", NULL);
    g_autofree char *path = g_build_filename(folder, "a.onc", NULL);
    g_autoptr(EditorModel) model = NULL;

    g_assert_cmpint(g_mkdir(folder, 0700), ==, 0);
    g_assert_true(g_file_set_contents(path, "{}", -1, NULL));
    model = open_file(path, NULL, NULL);
    g_assert_cmpint(model->origin, ==, ONC_ORIGIN_USER_POLICY);
    g_unlink(path);
    g_rmdir(folder);
}

/* A template may lack what only its user knows, but has nothing that is wrong. */
static void
test_templates(void)
{
    g_autoptr(GPtrArray) templates = editor_templates();
    gboolean has_plugin = FALSE;

    ONC_FOREACH (const EditorTemplate, offer, templates) {
        g_autoptr(EditorModel) model = editor_model_new();
        g_autofree char *path = editor_model_add_entry(model, offer->list, offer->entry);
        g_autoptr(GBytes) text = editor_model_dump(model);
        g_autoptr(GPtrArray) findings = editor_check(text, model->origin);

        g_assert_nonnull(offer->entry);
        g_assert_nonnull(editor_model_get(model, path));
        for (const char *const *code =
                 (const char *const[]){"unknown-field", "ignored-field", "bad-constant",
                                       "wrong-type", "wrong-case", "converted", NULL};
             *code; code++)
            g_assert_null(onc_findings_find(findings, *code));
        has_plugin |= g_str_equal(offer->title, "OpenConnect");
    }
    g_assert_true(has_plugin);
}

static void
test_labels(void)
{
    const OncField bare = {.name = "MaxTLSVersionCAs", .description = "Old."};
    const OncField *security = editor_field_at(NETWORK ".WiFi.Security");
    g_auto(GStrv) words = g_memdup2(
        (char *[]){onc_field_label(&bare), onc_field_help(&bare), onc_field_label(security),
                   onc_field_description(security), onc_field_value_label(security, "WPA2"),
                   onc_field_value_label(security, "WPA"), NULL},
        7 * sizeof(char *));
    g_autofree char *product = onc_field_label(editor_field_at(NETWORK ".VPN.OpenConnect"));

    g_assert_cmpstr(product, ==, "OpenConnect");
    g_assert_cmpstrv(
        words, ((const char *[]){"Max TLS Version CAs", "Old.", "Security",
                                 "How the link is protected.", "WPA2 Personal", "WPA", NULL}));
}

static guint
resave_folder(const char *folder, const char *copy)
{
    g_autoptr(GDir) names = g_dir_open(folder, 0, NULL);
    guint count = 0;

    for (const char *name; names && (name = g_dir_read_name(names));) {
        g_autofree char *path = g_build_filename(folder, name, NULL);
        g_autoptr(GBytes) bytes = onc_file_read(path, ONC_FILE_ANY_OWNER, NULL);
        g_autoptr(GPtrArray) findings = onc_findings_new();
        g_autoptr(json_t) original = bytes ? onc_text_parse_with_nul(bytes, findings) : NULL;
        g_autoptr(EditorModel) model = original ? open_file(path, "test0000", NULL) : NULL;
        g_autoptr(EditorModel) again = NULL;
        g_autoptr(OncDocument) document = NULL;
        g_autofree char *before = NULL;
        g_autofree char *after = NULL;

        count += resave_folder(path, copy);
        if (original && !model) {
            document = onc_document_read(bytes, ONC_ORIGIN_IMPORT, NULL, 0);
            g_assert_true(document->refused || document->encrypted);
        }
        if (!model || !model->path)
            continue;
        g_test_message("%s", path);
        model->origin = ONC_ORIGIN_IMPORT;
        g_assert_true(editor_model_save(model, copy, NULL));
        again = open_file(copy, "test0000", NULL);
        before = onc_json_dump(model->envelope ? model->now.root : original, 0);
        after = onc_json_dump(again->now.root, 0);
        g_assert_cmpstr(after, ==, before);
        count++;
    }
    return count;
}

static void
test_corpus(void)
{
    g_autofree char *corpus = g_test_build_filename(G_TEST_DIST, "../shared/corpus", NULL);

    if (!g_file_test(corpus, G_FILE_TEST_IS_DIR)) {
        g_test_skip("there is no corpus");
        return;
    }
    g_assert_cmpuint(resave_folder(corpus, mint_file("copy.onc", "")), >, 70);
}

int
main(int argc, char **argv)
{
    g_test_init(&argc, &argv, NULL);
    oncd_plugins_list();
    g_test_add_func("/editor/sloppy-file-survives", test_sloppy_file_survives);
    g_test_add_func("/editor/dependent-fields-and-history", test_dependent_fields_and_history);
    g_test_add_func("/editor/comments", test_comments);
    g_test_add_func("/editor/other-files-are-kept", test_other_files_are_kept);
    g_test_add_func("/editor/links-and-changes-on-disk", test_links_and_changes_on_disk);
    g_test_add_func("/editor/encryption", test_encryption);
    g_test_add_func("/editor/certificates", test_certificates);
    g_test_add_func("/editor/merge-keeps-references-apart", test_merge_keeps_references_apart);
    g_test_add_func("/editor/findings", test_findings);
    g_test_add_func("/editor/words-of-the-form", test_findings_use_the_words_of_the_form);
    g_test_add_func("/editor/retyped-field", test_a_retyped_field_keeps_its_place);
    g_test_add_func("/editor/leave-out", test_a_network_takes_its_own_certificates_along);
    g_test_add_func("/editor/user-policy", test_the_folder_of_user_policy);
    g_test_add_func("/editor/templates", test_templates);
    g_test_add_func("/editor/labels", test_labels);
    g_test_add_func("/editor/corpus", test_corpus);
    return g_test_run();
}
