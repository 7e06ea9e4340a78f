/* The pages for a certificate that is opened on its own, after the network that needs it. */
#pragma once

#include "widgets.h"

GtkWidget *dialog_certificate_review_new(OncdCertificate *client);

/* `report` is what AddCertificate said. `first_button` is set to the first Connect button, or to
 * NULL. */
GtkWidget *dialog_certificate_result_new(const json_t *report, GtkWidget **first_button);
