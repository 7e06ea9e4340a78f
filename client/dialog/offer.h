/* A file that is offered for import, and the slow work on it. */
#pragma once

#include <gio/gio.h>

#include "../offered.h"
#include "policy/rivals.h"

typedef struct {
    Offered file;

    /* What the user answered. */
    char *username;
    OncSecret *password;
    gboolean trust_web;
    gboolean for_all_users;
    char *client_path;          /* of a certificate with its key */
    OncSecret *client_password; /* the last one tried, or NULL */

    OncdRivals *earlier; /* the imports that are there, once the file has been read */

    gboolean is_client;      /* the file itself is such a certificate */
    OncdCertificate *client; /* that, once it is opened */
} DialogOffer;

DialogOffer *dialog_offer_new(const char *path);
void dialog_offer_free(DialogOffer *offer);

/* These block. Each gives its outcome in the form of the status; the last gives AddCertificate's.
 */
json_t *dialog_offer_preview(DialogOffer *offer, GError **error);
json_t *dialog_offer_add_client(DialogOffer *offer, GError **error);
json_t *dialog_offer_import(const DialogOffer *offer, GError **error);
json_t *dialog_offer_store_client(const DialogOffer *offer, GError **error);

/* The earlier import that this network takes the place of, or NULL. One that `may_wait` is sure to
 * replace only the import with its GUID. */
const OncdNetwork *dialog_offer_find_replaced(const DialogOffer *offer, const OncEntry *entry,
                                              gboolean may_wait, gboolean *is_sure);
