#include "offer.h"

#include "../remote.h"
#include "base/file.h"
#include "state/status.h"

DialogOffer *
dialog_offer_new(const char *path)
{
    DialogOffer *offer = g_new0(DialogOffer, 1);
    g_autofree char *name = g_filename_display_basename(path);

    offer->file.source = oncd_source_new(name, ONC_ORIGIN_IMPORT, NULL);
    offer->file.source->path = g_strdup(path);
    /* That only lets the dialog offer its switch. */
    offer->file.trust_web = TRUE;
    return offer;
}

void
dialog_offer_free(DialogOffer *offer)
{
    offered_clear(&offer->file);
    g_free(offer->username);
    onc_secret_free(offer->password);
    g_free(offer->client_path);
    onc_secret_free(offer->client_password);
    g_clear_pointer(&offer->client, oncd_certificate_unref);
    g_free(offer);
}

static void
return_report(GTask *task, json_t *report, GError *error)
{
    if (report)
        g_task_return_pointer(task, report, (GDestroyNotify) json_decref);
    else
        g_task_return_error(task, error);
}

static json_t *
describe(const DialogOffer *offer)
{
    g_autoptr(OncdState) state = offered_preview(&offer->file);

    return oncd_status_new(state, NULL);
}

static json_t *
read_and_check(DialogOffer *offer, GError **error)
{
    Offered *file = &offer->file;
    const OncForeign *format;

    if (!file->original &&
        !(file->original = onc_file_read(file->source->path, ONC_FILE_ANY_OWNER, error)))
        return NULL;
    format = onc_foreign_detect(file->original);
    offer->is_client = format && format->kind == ONC_FOREIGN_CLIENT;
    offered_read(file);
    return describe(offer);
}

static void
preview_in_thread(GTask *task, gpointer object, gpointer offer, GCancellable *cancellable)
{
    GError *error = NULL;
    json_t *report = read_and_check(offer, &error);

    return_report(task, report, error);
}

static void
add_client_in_thread(GTask *task, gpointer object, gpointer data, GCancellable *cancellable)
{
    DialogOffer *offer = data;
    GError *error = NULL;
    g_autoptr(GBytes) bytes = onc_file_read(offer->client_path, ONC_FILE_ANY_OWNER, &error);
    g_autoptr(OncdCertificate) client =
        bytes ? oncd_certificate_from_files(bytes, NULL, offer->client_password, &error) : NULL;
    gboolean added =
        client && (offer->is_client || offered_add_client(&offer->file, client, &error));

    if (offer->is_client)
        offer->client = g_steal_pointer(&client);
    return_report(task, added ? describe(offer) : NULL, error);
}

static void
import_in_thread(GTask *task, gpointer object, gpointer data, GCancellable *cancellable)
{
    const DialogOffer *offer = data;
    const char *const answers[][2] = {{"username", offer->username}, {"password", offer->password}};
    g_auto(GVariantDict) options = G_VARIANT_DICT_INIT(NULL);
    GError *error = NULL;
    json_t *report;

    g_variant_dict_insert(&options, "system", "b", offer->for_all_users);
    g_variant_dict_insert(&options, "trust-web", "b", offer->trust_web);
    for (gsize i = 0; i < G_N_ELEMENTS(answers); i++) {
        if (answers[i][1] && *answers[i][1])
            g_variant_dict_insert(&options, answers[i][0], "s", answers[i][1]);
    }
    report = offered_import(&offer->file, &options, &error);
    return_report(task, report, error);
}

static void
store_client_in_thread(GTask *task, gpointer object, gpointer data, GCancellable *cancellable)
{
    const DialogOffer *offer = data;
    GError *error = NULL;
    g_autoptr(GBytes) pkcs12 = oncd_certificate_to_pkcs12(offer->client, &error);
    g_autoptr(OncSecret) text =
        pkcs12 ? g_base64_encode(g_bytes_get_data(pkcs12, NULL), g_bytes_get_size(pkcs12)) : NULL;
    json_t *report =
        text ? oncctl_call_json("AddCertificate", g_variant_new("(sa{sv})", text, NULL), &error)
             : NULL;

    return_report(task, report, error);
}

static void
start_thread(DialogOffer *offer, GTaskThreadFunc work, GAsyncReadyCallback callback, gpointer data)
{
    g_autoptr(GTask) task = g_task_new(NULL, NULL, callback, data);

    g_task_set_task_data(task, offer, NULL);
    g_task_run_in_thread(task, work);
}

void
dialog_offer_preview(DialogOffer *offer, GAsyncReadyCallback callback, gpointer data)
{
    start_thread(offer, preview_in_thread, callback, data);
}

void
dialog_offer_add_client(DialogOffer *offer, GAsyncReadyCallback callback, gpointer data)
{
    start_thread(offer, add_client_in_thread, callback, data);
}

void
dialog_offer_import(DialogOffer *offer, GAsyncReadyCallback callback, gpointer data)
{
    start_thread(offer, import_in_thread, callback, data);
}

void
dialog_offer_store_client(DialogOffer *offer, GAsyncReadyCallback callback, gpointer data)
{
    start_thread(offer, store_client_in_thread, callback, data);
}

json_t *
dialog_offer_finish(GAsyncResult *result, GError **error)
{
    return g_task_propagate_pointer(G_TASK(result), error);
}
