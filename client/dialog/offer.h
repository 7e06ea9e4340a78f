/* A file that is offered for import, and the slow work on it, which is done in threads. */
#pragma once

#include <gio/gio.h>

#include "../offered.h"

typedef struct {
    Offered file;

    /* What the user answered. */
    char *username;
    OncSecret *password;
    gboolean trust_web;
    gboolean for_all_users;
    char *client_path;          /* of a certificate with its key */
    OncSecret *client_password; /* the last one tried, or NULL */

    gboolean is_client;      /* the file itself is such a certificate */
    OncdCertificate *client; /* that, once it is opened */
} DialogOffer;

DialogOffer *dialog_offer_new(const char *path);
void dialog_offer_free(DialogOffer *offer);

/* Leave the offer alone from each call until its callback. */
void dialog_offer_preview(DialogOffer *offer, GAsyncReadyCallback callback, gpointer data);
void dialog_offer_add_client(DialogOffer *offer, GAsyncReadyCallback callback, gpointer data);
void dialog_offer_import(DialogOffer *offer, GAsyncReadyCallback callback, gpointer data);
void dialog_offer_store_client(DialogOffer *offer, GAsyncReadyCallback callback, gpointer data);

/* The outcome of each, in the form of the status. That of the last is AddCertificate's. */
json_t *dialog_offer_finish(GAsyncResult *result, GError **error);
