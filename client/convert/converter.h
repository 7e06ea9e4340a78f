/* What the converter of each format works with. A line of 0 means that there is none to give. */
#pragma once

#include "convert/convert.h"
#include "pki/certificate.h"

typedef struct Converter Converter;

/* The converters. `text` is UTF-8 without a byte order mark; its line ends are as they were. */
void convert_ovpn(Converter *converter, const char *text);
void convert_wg_quick(Converter *self, const char *text);
void convert_eap_config(Converter *self, const char *text);
void convert_mobileconfig(Converter *self, GBytes *bytes);

const ConvertOptions *converter_options(const Converter *self);

/* The file's name without folder and extension, as valid UTF-8. */
const char *converter_file_name(const Converter *self);

/* Text as the converters above get it. NULL, after an error, if it is not UTF-8 or UTF-16. */
OncSecret *converter_decode(Converter *self, GBytes *bytes);

/* Adds a finding. An error refuses the network that has begun, or else the whole file. */
void converter_note(Converter *self, OncSeverity severity, const char *code, guint line,
                    const char *format, ...) G_GNUC_PRINTF(5, 6);

/* The usual findings. `what` names the option, and never holds a secret. */

/* A warning: the option would make a difference, and is left out. `why` may be NULL. */
void converter_drop(Converter *self, guint line, const char *what, const char *why);

/* The same as an info, for an option whose loss does no harm. */
void converter_mention(Converter *self, guint line, const char *what, const char *why);

/* An error: the option checks the server, and ONC cannot say the same. `why` may be NULL. */
void converter_lose_check(Converter *self, guint line, const char *what, const char *why);

/* An error: the file is broken. */
void converter_broken(Converter *self, guint line, const char *format, ...) G_GNUC_PRINTF(3, 4);

/* An error: the file is right, but oncd cannot set up what it describes. */
void converter_refuse(Converter *self, guint line, const char *format, ...) G_GNUC_PRINTF(3, 4);

/* Whether the network that has begun, or else the file, has an error. */
gboolean converter_has_failed(const Converter *self);

/* Begins a network with its GUID, Name and Type, and lends its object. The GUID follows from the
 * format and `identity`, which must stay the same in a later version of the file. Until the network
 * ends, findings name it, and certificates are added with it or not at all. */
json_t *converter_begin_network(Converter *self, const char *identity, const char *name,
                                const char *type, guint line);

/* Adds the network to the document, unless it has an error. */
void converter_end_network(Converter *self);

/* Sets the member at a dotted path of the network, such as "WiFi.EAP.Outer" or
 * "VPN.WireGuard.Peers[0].Endpoint", making the objects on the way, and remembers the line. Takes
 * `value`; NULL leaves the network as it is. */
void converter_set(Converter *self, const char *path, json_t *value, guint line);

/* The same, but appends to the array at the path. */
void converter_append(Converter *self, const char *path, json_t *value, guint line);

/* What the network demands of the user name. */
void converter_set_realm(Converter *self, const char *realm, gboolean exact);

/* Each of these adds a certificate once however often it is given, and lends its GUID. After an
 * error that names `what`, they give NULL. */

/* One CA or a bundle, as PEM, base64 or DER. `for_web` counts only with the option trust_web. */
const char *converter_add_authority(Converter *self, GBytes *bytes, gboolean for_web,
                                    const char *what, guint line);

/* PKCS#12, or a certificate and its `key` (else NULL). With a NULL `password`, a locked key is
 * tried with the option's passphrase, and sets needs_passphrase if that does not open it. */
const char *converter_add_client(Converter *self, GBytes *certificate, GBytes *key,
                                 const char *password, const char *what, guint line);

/* The client that converter_add_client() gave this GUID. */
const OncdCertificate *converter_find_client(const Converter *self, const char *guid);

/* Appends to a top-level list other than those above. Takes `entry`. */
void converter_add_entry(Converter *self, const char *list, json_t *entry, guint line);

/* A GUID or an Id that follows from the format and `identity`. */
char *converter_make_guid(const Converter *self, const char *identity);

/* Reads a file that the source names, and lists it among the result's. NULL after an error. */
GBytes *converter_read_file(Converter *self, const char *name, const char *what, guint line);
