/* A profile's folder, locked. Beside the pairs it holds:
 *   request.json   the key that waits for its certificate, and how far its request has come
 *   folder.json    the token that holds its keys, and the last generation that was deleted */
#pragma once

#include "enroller/error.h"

#define ENROLLER_REQUEST_FILE "request.json"
#define ENROLLER_NOTES_FILE "folder.json"

typedef struct {
    char *name;
    char *path;
    int lock;
    json_t *notes;
    json_t *request;        /* or NULL */
    json_t *pairs;          /* an array, the oldest first */
    gint64 last_generation; /* the highest that was ever used */
    gboolean has_strangers; /* pairs that cannot be read, whose keys must stay */
} EnrollerFolder;

/* Makes the folder if need be, and waits for its turn. */
EnrollerFolder *enroller_folder_open(const char *name, GError **error);

/* Leaves no empty folder behind. */
void enroller_folder_close(EnrollerFolder *folder);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(EnrollerFolder, enroller_folder_close)

json_t *enroller_folder_newest(const EnrollerFolder *folder);

gboolean enroller_folder_save(EnrollerFolder *folder, const char *file, json_t *record,
                              GError **error);

/* Stores the pair as the next generation. */
gboolean enroller_folder_add_pair(EnrollerFolder *folder, json_t *pair, GError **error);
gboolean enroller_folder_drop_pair(EnrollerFolder *folder, gsize index, GError **error);
gboolean enroller_folder_drop_request(EnrollerFolder *folder, GError **error);

/* Deletes every file, or every file but the notes. */
gboolean enroller_folder_empty(EnrollerFolder *folder, gboolean keep_notes, GError **error);

/* For the other stored files too. A missing file leaves `record` NULL. */
gboolean enroller_record_read(const char *path, json_t **record, GError **error);
gboolean enroller_record_write(const char *path, json_t *record, GError **error);

/* Makes a private folder durably, and gives a descriptor that holds its lock, or -1. */
int enroller_lock_folder(const char *path, GError **error);
