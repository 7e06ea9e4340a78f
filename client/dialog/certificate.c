#include "certificate.h"

#include <glib/gi18n-lib.h>

#include "connect.h"
#include "words.h"

GtkWidget *
dialog_certificate_review_new(OncdCertificate *client)
{
    g_autoptr(json_t) value = json_pack("{ss}", "Type", "Client");
    const OncEntry entry = {.value = value, .certificate = client};
    g_autofree char *name = dialog_name_of(&entry);
    g_autofree char *kind = dialog_describe_certificate(&entry);
    g_autofree char *issuer = oncd_certificate_issuer(client);
    g_autofree char *detail = g_strdup_printf("%s\n%s %s", kind, _("Issued by"), issuer);
    GtkBox *page = dialog_page_new();
    GtkListBox *list = dialog_page_add_list(
        page, _("Your Certificate"),
        _("Your own networks that ask for this certificate will use it, now or later."));

    dialog_list_add_row(list, dialog_icon_of(&entry), name, detail);
    return dialog_scroller_new(page);
}

static gboolean
has_network(const json_t *networks, const char *guid)
{
    json_t *network;
    size_t i;

    json_array_foreach (networks, i, network) {
        if (g_strcmp0(onc_json_string(network, "guid"), guid) == 0)
            return TRUE;
    }
    return FALSE;
}

static void
add_banner(GtkBox *page, const json_t *networks, const char *waiting)
{
    if (waiting && !has_network(networks, waiting))
        dialog_page_add_banner(page, "dialog-warning-symbolic", _("Certificate Added"),
                               _("The network cannot use this certificate, and still waits for "
                                 "one. Choose another file, or ask whoever gave it to you."));
    else
        dialog_page_add_banner(page, "emblem-ok-symbolic", _("Certificate Added"),
                               json_array_size(networks) > 0
                                   ? _("These networks use it now.")
                                   : _("None of your networks asks for it yet. Open the file that "
                                       "describes the network."));
}

GtkWidget *
dialog_certificate_result_new(const json_t *report, const char *waiting, GtkWidget **first_button)
{
    const json_t *networks = json_object_get(report, "networks");
    guint count = json_array_size(networks);
    GtkBox *page = dialog_page_new();
    GtkListBox *list;

    *first_button = NULL;
    add_banner(page, networks, waiting);
    list = count > 0 ? dialog_page_add_list(page, NULL, NULL) : NULL;
    for (guint i = 0; i < MIN(count, DIALOG_MAX_ROWS); i++) {
        const json_t *network = json_array_get(networks, i);
        g_autofree char *name = dialog_shorten(onc_json_string(network, "name"));
        DialogRow row = dialog_list_add_row(list, dialog_icon_of_network(network), name, NULL);
        GtkWidget *button = dialog_row_add_connect(&row, json_object_get(network, "uuids"));

        *first_button = *first_button ? *first_button : button;
    }
    dialog_list_add_rest(list, count);
    return dialog_scroller_new(page);
}
