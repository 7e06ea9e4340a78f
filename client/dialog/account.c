#include "account.h"

#include <glib/gi18n-lib.h>

#define MAX_REALM_LENGTH 64

static GtkWidget *
add_entry(GtkListBox *list, GType type, const char *title, const char *text)
{
    GtkWidget *row =
        g_object_new(type, "title", title, "activates-default", TRUE, "text", text ?: "", NULL);

    gtk_list_box_append(list, row);
    return row;
}

static void
move_on(GtkWidget *password)
{
    if (gtk_widget_get_visible(password))
        gtk_widget_grab_focus(password);
}

void
dialog_account_add(DialogAccount *self, GtkBox *page, const char *username, const char *password)
{
    GtkListBox *list = dialog_page_add_list(page, _("Your Account"), "");

    self->description = GTK_LABEL(gtk_widget_get_prev_sibling(GTK_WIDGET(list)));
    g_object_set(self->description, "lines", 2, "ellipsize", PANGO_ELLIPSIZE_END, NULL);
    self->username = add_entry(list, ADW_TYPE_ENTRY_ROW, _("User Name"), username);
    self->password = add_entry(list, ADW_TYPE_PASSWORD_ENTRY_ROW, _("Password"), password);
    self->note =
        dialog_add_note(GTK_BOX(gtk_widget_get_parent(GTK_WIDGET(list))), ONC_SEVERITY_INFO, "");
    dialog_set_note(self->note, NULL);
    g_signal_connect_swapped(self->username, "entry-activated", G_CALLBACK(move_on),
                             self->password);
}

/* A row's title is markup, and a realm with other characters would be no help. */
static gboolean
is_plain(const char *realm)
{
    return realm && strlen(realm) <= MAX_REALM_LENGTH &&
           !realm[strspn(realm, G_CSET_a_2_z G_CSET_A_2_Z G_CSET_DIGITS ".-")];
}

void
dialog_account_ask(DialogAccount *self, gboolean username, gboolean password, const char *realm)
{
    /* TRANSLATORS: %s is a domain, such as example.org. */
    g_autofree char *title = is_plain(realm) ? g_strdup_printf(_("User Name (name@%s)"), realm)
                                             : g_strdup(_("User Name"));

    g_object_set(self->username, "visible", username, "title", title, "activates-default",
                 !password, NULL);
    gtk_widget_set_visible(self->password, password);
}

gboolean
dialog_account_focus(const DialogAccount *self)
{
    GtkWidget *first = gtk_widget_get_visible(self->username) ? self->username : self->password;

    return gtk_widget_get_visible(first) && gtk_widget_grab_focus(first);
}

static char *
read_entry(GtkWidget *row)
{
    return gtk_widget_get_visible(row) ? g_strdup(gtk_editable_get_text(GTK_EDITABLE(row))) : NULL;
}

char *
dialog_account_username(const DialogAccount *self)
{
    char *text = read_entry(self->username);

    return text ? g_strstrip(text) : NULL;
}

OncSecret *
dialog_account_password(const DialogAccount *self)
{
    return read_entry(self->password);
}

GtkWidget *
dialog_page_add_client_choice(GtkBox *page)
{
    DialogRow row =
        dialog_list_add_row(dialog_page_add_list(page, _("Your Certificate"), NULL), NULL,
                            _("If you were also given a .p12 or .pfx file, choose it here."), NULL);

    gtk_widget_set_focusable(GTK_WIDGET(row.row), FALSE);
    return dialog_row_add_button(&row, _("Choose _File…"), NULL);
}
