/* The pages for a certificate that is opened on its own, after the network that needs it. */
#pragma once

#include "widgets.h"

GtkWidget *dialog_certificate_review_new(OncdCertificate *client);

/* `report` is what AddCertificate said. `waiting` is the GUID of the network that should be in it,
 * or NULL. `first_button` is set to the first Connect button, or to NULL. */
GtkWidget *dialog_certificate_result_new(const json_t *report, const char *waiting,
                                         GtkWidget **first_button);
