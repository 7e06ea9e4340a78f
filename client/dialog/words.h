/* Entries and findings in plain words. All results are printable text, never markup. */
#pragma once

#include "onc/document.h"

const char *dialog_icon_of(const OncEntry *entry);
char *dialog_name_of(const OncEntry *entry);

/* The same for a network of the status, and for any name. */
const char *dialog_icon_of_network(const json_t *network);
char *dialog_shorten(const char *text);

/* Such as "Wi-Fi, with a personal account". */
char *dialog_describe_network(const OncEntry *entry);
char *dialog_describe_certificate(const OncEntry *entry);
char *dialog_describe_client(GDateTime *end);

/* In pairs of digits, on four lines. */
char *dialog_format_fingerprint(const OncdCertificate *certificate);

/* NULL for a finding that a user need not see. `entry`, which it is about, may be NULL. */
char *dialog_explain(const OncFinding *finding, const OncEntry *entry);

/* Whether only the file's author can do anything about it. Why an entry is refused is for all. */
gboolean dialog_is_for_author(const OncFinding *finding);

/* Whether it says that this computer lacks a program, without which the network cannot connect. */
gboolean dialog_is_about_program(const OncFinding *finding);

/* Higher for what a user should read first. */
guint dialog_urgency_of(const OncFinding *finding);

/* A message of the library, with a capital and a full stop. */
char *dialog_sentence(const char *message);
