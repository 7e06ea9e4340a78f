#include "removal.h"

#include <glib/gi18n-lib.h>

#include "../remote.h"

typedef struct {
    DialogWindow *window;
    json_t *item;
} Removal;

static json_t *
remove_in_thread(gpointer job, GError **error)
{
    const json_t *item = ((Removal *) job)->item;
    const char *guid = onc_json_string(item, "guid");
    g_autoptr(GVariant) reply =
        guid ? oncctl_call("Forget", g_variant_new("(s)", guid), error)
             : oncctl_call("RemoveCertificate",
                           g_variant_new_parsed("(%s, {'system': <%b>})",
                                                onc_json_string(item, "fingerprint"),
                                                !json_object_get(item, "user")),
                           error);

    return reply ? json_true() : NULL;
}

static void
on_removed(gpointer job, json_t *result, const GError *error)
{
    DialogWindow *window = ((Removal *) job)->window;

    if (result)
        dialog_window_leave(window);
    else
        dialog_window_show_failure(window, _("Cannot Remove It"), NULL, error, NULL);
}

static void
remove_item(gpointer job)
{
    dialog_window_work(((Removal *) job)->window, _("Removing…"), NULL, remove_in_thread,
                       on_removed);
}

static void
removal_free(gpointer job)
{
    json_decref(((Removal *) job)->item);
    g_free(job);
}

static const char *
describe_loss(const json_t *item)
{
    if (json_object_get(item, "uuids"))
        return _("Its settings and passwords are deleted. To get it back, you need its file.");
    if (json_object_get(item, "guid"))
        return _("This computer will no longer trust the websites that it vouches for.");
    return _("The networks that use it will no longer connect. To get it back, you need its file.");
}

void
dialog_removal_begin(DialogWindow *window, json_t *item, const char *name)
{
    Removal *self = g_new(Removal, 1);
    g_autofree char *title = g_strdup_printf(_("Remove “%s”?"), name);
    GtkBox *page = dialog_page_new();

    *self = (Removal){window, json_deep_copy(item)};
    dialog_page_add_banner(page, "user-trash-symbolic", title, describe_loss(item));
    if (!json_object_get(item, "user"))
        dialog_add_note(dialog_page_add_card(page), ONC_SEVERITY_WARNING,
                        _("This affects all users. An administrator has to approve."));
    dialog_window_begin(window, _("Networks"), NULL, self, removal_free);
    dialog_window_show(window, dialog_scroller_new(page), _("_Remove"), remove_item);
    gtk_widget_remove_css_class(window->confirm, "suggested-action");
    gtk_widget_add_css_class(window->confirm, "destructive-action");
    gtk_widget_grab_focus(window->cancel);
}
