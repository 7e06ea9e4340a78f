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

GtkWidget *
dialog_certificate_result_new(const json_t *report, GtkWidget **first_button)
{
    const json_t *networks = json_object_get(report, "networks");
    guint count = json_array_size(networks);
    GtkBox *page = dialog_page_new();
    GtkListBox *list;

    *first_button = NULL;
    dialog_page_add_banner(page, "emblem-ok-symbolic", _("Certificate Added"),
                           count > 0
                               ? _("These networks use it now.")
                               : _("None of your networks asks for it yet. Open the file that "
                                   "describes the network."));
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
