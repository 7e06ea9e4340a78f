/* What the parts of the converter for OpenVPN's files share. */
#pragma once

#include "convert/lines.h"

#define OVPN "VPN.OpenVPN."
#define OVPN_MAX_ARGUMENTS 16

typedef struct {
    const char *name;                              /* in lower case */
    const char *arguments[OVPN_MAX_ARGUMENTS + 1]; /* NULL after the last */
    GBytes *content;                               /* of <name>…</name>, or NULL */
    guint line;
    guint block;   /* which <connection> it stands in, from 1; else 0 */
    gboolean used; /* it has been looked up, and so is dealt with */
} OvpnOption;

typedef struct {
    Converter *converter;
    ConvertLines lines;
    GPtrArray *options;  /* in the file's order; their words point into `lines` */
    GHashTable *by_name; /* arrays of the same options */
    gboolean is_tcp;     /* for every server */
    gboolean is_udp;
} Ovpn;

void ovpn_parse(Ovpn *self, Converter *converter, const char *text);
void ovpn_clear(Ovpn *self);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(Ovpn, ovpn_clear)

/* Every option of this name, or NULL. They then count as used. */
const GPtrArray *ovpn_take_all(Ovpn *self, const char *name);

/* The last of them, which is the one that OpenVPN goes by. NULL if there is none, or after an error
 * if it has fewer arguments than this. */
const OvpnOption *ovpn_take(Ovpn *self, const char *name, guint arguments);

/* Adds an error unless the option has this many arguments. */
gboolean ovpn_check_count(Ovpn *self, const OvpnOption *option, guint arguments);

/* Whether the argument is there and is this word, in any case. */
gboolean ovpn_argument_is(const OvpnOption *option, guint index, const char *word);

void ovpn_apply_credentials(Ovpn *self);
void ovpn_apply_routes(Ovpn *self);

/* Applies the options that stand alone, and names all that are still unused. */
void ovpn_apply_rest(Ovpn *self);
