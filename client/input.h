/* The rest of input.c is declared in oncctl.h. */
#pragma once

#include "offered.h"

/* Like oncctl_open(), but for the other formats too, unless `offered` says otherwise. */
void oncctl_open_offered(Offered *offered, const char *path, OncOrigin origin);

/* Reads a certificate with its key. Its password, if it has one, is the first line of
 * `password_file`, or what the user types if that is NULL. */
OncdCertificate *oncctl_open_client(const char *path, const char *password_file, GError **error);
