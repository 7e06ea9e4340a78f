/* A file that a user is about to import: what oncctl and the dialog both do with it. */
#pragma once

#include "convert/convert.h"
#include "policy/source.h"
#include "state/state.h"

typedef struct {
    OncdSource *source;        /* its bytes are ONC, so that what is imported is what was shown */
    GBytes *original;          /* what the file holds */
    const OncForeign *format;  /* of that; NULL for ONC */
    ConvertResult *conversion; /* NULL unless that is of another format */
    gboolean only_onc;         /* as in the policy folder */
    gboolean trust_web;        /* for the conversion */
    OncSecret *passphrase;     /* the last one tried, or NULL */
    GHashTable *left_out;      /* the GUIDs of the networks that the user does not want, or NULL */
} Offered;

void offered_clear(Offered *self);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(Offered, offered_clear)

/* Gives the source its document, from the original and the passphrase. A conversion's findings are
 * the first of the document's. */
void offered_read(Offered *self);

/* The second half of that, once the source has its bytes. */
void offered_parse(Offered *self);

/* The passphrase of the source's bytes, or NULL. That of a converted key stays in this program. */
const char *offered_source_passphrase(const Offered *self);

/* What the file would give on that machine, with findings at their places in the original. */
OncdState *offered_check(const Offered *self, const OncdMachine *machine, const char *name);

/* What importing it as the user's own would give, with this machine's programs. */
OncdState *offered_preview(const Offered *self);

/* Whether the user name obeys the rules of each network of the preview that would take it. */
gboolean offered_check_username(const Offered *self, const char *username, GError **error);

/* The realm of the first of those networks that has a rule, or NULL. */
const char *offered_realm(const Offered *self);

/* Calls the daemon's Import with these options and the ones that the file decides. The result is in
 * the form of the status, and has the conversion's findings too. */
json_t *offered_import(const Offered *self, GVariantDict *options, GError **error);

/* Whether the user leaves this network out. Only one that is not refused can be. */
gboolean offered_leaves_out(const Offered *self, const OncEntry *network);
void offered_leave_out(Offered *self, const OncEntry *network, gboolean left_out);

/* The set of those entries, and of the certificates and provisioning profiles that only they need.
 * An authority for the Web is needed by the Web. */
GHashTable *offered_list_left_out(const Offered *self);

/* Whether the network names a provisioning profile of the file. Imported for all users, it then
 * waits for the daemon's enrolment. */
gboolean offered_can_enrol(const Offered *self, const OncEntry *network);

/* Clear ONC text without what is left out. The object `moves` gets each entry's old path under its
 * new one. */
OncSecret *offered_reduce(const Offered *self, json_t *moves);

/* Gives the findings of that text's import the paths of the whole file. */
void offered_restore_paths(json_t *report, const json_t *moves);

/* The source's JSON, decrypted but not repaired. NULL if it was refused. */
json_t *offered_read_clear(const Offered *self);

/* Takes a member out of that JSON, whose keys may be in any case. */
json_t *offered_take_member(json_t *object, const char *name);

/* Whether the finding is about a limit that an import for all users does not have. */
gboolean offered_is_about_privacy(const OncFinding *finding);

/* Puts a client that came in a file of its own into the source, whose bytes are then a clear ONC
 * file. So the daemon reads no other format, and never gets the client's password. Fails, and
 * changes nothing, if no network would use it. */
gboolean offered_add_client(Offered *self, const OncdCertificate *client, GError **error);
