/* The file that is being edited. Nothing here knows GTK.
 *
 * The document is the file's own JSON tree, so what the editor does not understand stays as it is.
 * A path names a value as a finding does: "NetworkConfigurations[2].WiFi.SSID". */
#pragma once

#include "onc/document.h"
#include "onc/schema.h"

#define EDITOR_NETWORKS "NetworkConfigurations"
#define EDITOR_CERTIFICATES "Certificates"
#define EDITOR_PROFILES "CertificateProvisioningProfiles"

typedef struct {
    json_t *root;          /* with its wrapper, if it has one */
    OncSecret *passphrase; /* NULL for a plain file */
} EditorState;

typedef struct {
    EditorState now;
    EditorState saved;
    GQueue undo, redo; /* of EditorState, the nearest first */
    char *last_step;   /* edits with the same name make one step */
    OncOrigin origin;  /* what the file is checked as */

    char *path;       /* NULL until it is saved, and for what was converted */
    char *checksum;   /* of the file as it was read or written */
    json_t *envelope; /* the outside of an encrypted file, or NULL */
    gboolean has_comments;
    GHashTable *certificates; /* those already parsed, by their text */
} EditorModel;

/* model.c: the tree and its history */

EditorModel *editor_model_new(void);
void editor_model_free(EditorModel *self);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(EditorModel, editor_model_free)

void editor_model_mark_saved(EditorModel *self);
gboolean editor_model_is_modified(const EditorModel *self);

/* Call before each change. `name` is NULL for a step that never joins the one before. */
void editor_model_begin_step(EditorModel *self, const char *name);
gboolean editor_model_undo(EditorModel *self);
gboolean editor_model_redo(EditorModel *self);

/* Keys match in any case, and a lone value counts as a list of one, as they do for the daemon. */
json_t *editor_model_get(const EditorModel *self, const char *path);
gsize editor_count(const json_t *list);
json_t *editor_item(const json_t *list, gsize index);
char *editor_item_path(const char *path, gsize index);
gboolean editor_path_is_within(const char *path, const char *outer);

/* The field at a path, or NULL if the schema has none. */
const OncField *editor_field_at(const char *path);

/* A scalar as the daemon would read it, or NULL. */
OncSecret *editor_text(const OncField *field, const json_t *value);
const char *editor_string(const json_t *object, const char *key);

/* Whether the field is writable and its condition holds in an object, which may be NULL. */
gboolean editor_field_applies(const OncType *type, const OncField *field, const json_t *object);

/* Takes `value`; NULL removes. Objects on the way come and go as needed, and so do the fields that
 * depend on this one. */
void editor_model_set(EditorModel *self, const char *path, json_t *value);

/* Takes `value`, and gives its path. */
char *editor_model_append(EditorModel *self, const char *path, json_t *value);

/* For a list of strings that stands for a set. */
gboolean editor_model_has_member(const EditorModel *self, const char *path, const char *name);
void editor_model_set_member(EditorModel *self, const char *path, const char *name,
                             gboolean wanted);

/* storage.c: reading and writing */

/* Opens ONC, or converts another format, whose remarks go to `notes`. A wrong or missing passphrase
 * is ONC_ERROR_PASSPHRASE. The error of a broken file gives the line and the cause. */
EditorModel *editor_model_open(const char *path, const char *passphrase, GPtrArray *notes,
                               GError **error);

/* The clear text. */
GBytes *editor_model_dump(const EditorModel *self);

gboolean editor_model_changed_on_disk(const EditorModel *self);

/* Atomic and private. Never replaces a file that is broken or of another format. */
gboolean editor_model_save(EditorModel *self, const char *path, GError **error);

/* entries.c: networks, certificates and the references between them */

/* What people call the entry at this path. */
char *editor_model_title(EditorModel *self, const char *path);

/* These are borrowed, and NULL for what cannot be read. */
const OncdCertificate *editor_model_parse(EditorModel *self, const char *text, gboolean is_client);
const OncdCertificate *editor_model_certificate(EditorModel *self, const json_t *entry);
char *editor_certificate_name(const OncdCertificate *certificate);

/* Whether the field of a network or a profile may refer to this certificate entry. */
gboolean editor_model_may_refer(const EditorModel *self, const OncField *field,
                                const json_t *entry);

/* The titles of the entries that refer to the certificate or the profile at this path. */
GStrv editor_model_users(EditorModel *self, const char *path);

/* Adds an error for each reference of a device-wide entry to a user's certificate. */
void editor_model_check_scopes(const EditorModel *self, GPtrArray *findings);

/* Deletes a network, and the certificates that no other entry needs. */
void editor_model_leave_out(EditorModel *self, const char *path);

gboolean editor_is_certificate_file(const char *path);

/* The certificates of a file: one client with its key, or any number without. */
GPtrArray *editor_read_certificates(const char *path, const char *password, GError **error);

/* As an ONC file holds it. */
json_t *editor_certificate_value(const OncdCertificate *certificate, GError **error);

/* Gives the path of its entry, which may have been there already. */
char *editor_model_add_certificate(EditorModel *self, const OncdCertificate *certificate,
                                   GError **error);

/* Each gives the path of a new entry; the merge gives NULL if it added none. */
char *editor_model_add_entry(EditorModel *self, const char *list, const json_t *entry);
char *editor_model_merge(EditorModel *self, const json_t *document);

/* templates.c */

typedef struct {
    char *title;
    const char *summary;
    const char *icon;
    const char *list;
    json_t *entry;
} EditorTemplate;

/* With one for each type that a plugin adds. */
GPtrArray *editor_templates(void);

/* checks.c */

/* What the daemon would say of this text, and what ChromeOS would ignore. The messages do not name
 * their entries. For any thread. */
GPtrArray *editor_check(GBytes *text, OncOrigin origin);
