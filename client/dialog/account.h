/* The questions for what only the user has: a user name, a password, a certificate. */
#pragma once

#include "widgets.h"

typedef struct {
    GtkLabel *description;
    GtkWidget *username;
    GtkWidget *password;
    GtkWidget *note; /* for dialog_set_note() */
} DialogAccount;

/* `username` and `password` are what the fields start with, or NULL. */
void dialog_account_add(DialogAccount *self, GtkBox *page, const char *username,
                        const char *password);

/* Shows only these fields. `realm` may be NULL. */
void dialog_account_ask(DialogAccount *self, gboolean username, gboolean password,
                        const char *realm);

/* Puts the cursor into the first field that is shown, if any is. */
gboolean dialog_account_focus(const DialogAccount *self);

/* Each is NULL if it is not asked for. */
char *dialog_account_username(const DialogAccount *self);
OncSecret *dialog_account_password(const DialogAccount *self);

/* Adds a section with a button, which is returned, for choosing a certificate's file. */
GtkWidget *dialog_page_add_client_choice(GtkBox *page);
