/* Checking a parsed file against the schema. Private to daemon/onc. */
#pragma once

#include "onc/document.h"
#include "onc/types.h"

typedef struct {
    GPtrArray *findings;
    GPtrArray *extensions; /* the document's, or NULL */
    OncOrigin origin;
    gint64 now;

    GString *path;       /* of the value that is being checked */
    const char *subject; /* the name of its entry */
    guint errors;        /* so far, reported or not */
    gboolean entry_has_error;
    guint unreported;
    char *first_secret; /* its path */

    GHashTable *certificates; /* GUID to OncEntry, refused and removed ones too */
    GHashTable *networks;     /* likewise */
    json_t *apns;             /* the usable ones of AdminAPNList, by Id */

    /* These keep a hostile file's cost in proportion to its size. */
    GHashTable *unknown_names;
    GHashTable *inline_certificates;
    guint comparisons;
    gint64 rounds_left;
    gsize referred_bytes;
} OncCheck;

/* report.c */

/* The hash function for strings that the file's author chose. */
guint onc_check_hash(gconstpointer text);

OncCheck *onc_check_new(GPtrArray *findings, OncOrigin origin, gint64 now);

/* Adds the finding that counts those left out. */
void onc_check_finish(OncCheck *check);
void onc_check_free(OncCheck *check);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(OncCheck, onc_check_free)

/* Starts on a part of the file that stands or falls by itself. `subject` may be NULL. */
void onc_check_begin_entry(OncCheck *check, const char *subject);

/* Each extends the path, and returns what onc_check_leave() needs to take that back. */
gsize onc_check_enter(OncCheck *check, const char *key);
gsize onc_check_enter_item(OncCheck *check, gsize index);
void onc_check_leave(OncCheck *check, gsize mark);

/* A finding about a member of the current value, or about that value if `key` is NULL. */
void onc_check_report(OncCheck *check, OncSeverity severity, const char *key, const char *code,
                      const char *format, ...) G_GNUC_PRINTF(5, 6);
#define onc_check_error(check, ...) onc_check_report(check, ONC_SEVERITY_ERROR, __VA_ARGS__)
#define onc_check_warn(check, ...) onc_check_report(check, ONC_SEVERITY_WARNING, __VA_ARGS__)

/* Notes that the current value has this member, which is beyond ONC. */
void onc_check_note_extension(OncCheck *check, const char *key);

/* Takes `count` out of the file's allowance of comparisons for suggestions. */
gboolean onc_check_may_compare(OncCheck *check, guint count);

/* "A, B, C" */
char *onc_check_list_values(const char *const *values);

/* entries.c */

/* Fills the document from the root of a clear file, which it uses up. FALSE refuses the file. */
gboolean onc_check_entries(OncCheck *check, OncDocument *document, json_t *object);

/* names.c */

/* Puts each member of `object` at the index of its field, and reports those that have none. */
void onc_check_names(OncCheck *check, const OncType *type, const json_t *object,
                     json_t *members[ONC_MAX_FIELDS]);

/* Takes out of a Recommended list the names that do not belong there. */
void onc_check_recommended(OncCheck *check, const OncType *type, json_t *object);

/* check.c */

/* A repaired copy, with as much as could be used. NULL if `value` is no object. */
json_t *onc_check_object(OncCheck *check, const OncType *type, const json_t *value);

/* The same for the value of one field, whose name is on the path. NULL if nothing is left. */
json_t *onc_check_field(OncCheck *check, const OncField *field, json_t *value);

/* The items that the value of an array field stands for, not yet checked, or NULL. */
json_t *onc_check_items(OncCheck *check, const OncField *field, json_t *value);

/* value.c */

/* A string, boolean or integer in its proper form, or NULL. */
json_t *onc_check_scalar(OncCheck *check, const OncField *field, json_t *value);

/* Reports that `value` is not what `wanted`, a translated noun phrase, says. */
void onc_check_wrong_type(OncCheck *check, const json_t *value, const char *wanted);

/* references.c */

/* Whether the string names, or is, a certificate that fits the field. */
gboolean onc_check_reference(OncCheck *check, const OncField *field, const char *guid);
gboolean onc_check_inline_certificate(OncCheck *check, const char *text);

/* Reports why `text` is no certificate, and how to embed one if it is the name of a file. */
void onc_check_refuse_certificate(OncCheck *check, const char *key, const char *text,
                                  const GError *error);

void onc_check_dates(OncCheck *check, const char *key, const OncdCertificate *certificate);

/* Replaces the list of Ids under `from` with the APNs themselves under `to`. */
void onc_check_resolve_apns(OncCheck *check, json_t *object, const char *from, const char *to);

/* provisioning.c */

/* The same as onc_check_rules(), for a provisioning profile. */
void onc_check_provisioning(OncCheck *check, const json_t *profile);

/* rules.c */

/* Applies what the tables cannot say to an object whose fields are each valid. */
void onc_check_rules(OncCheck *check, const OncType *type, json_t *object);
