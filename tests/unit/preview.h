/* Runs documents through the plugins, as device policy. JSON is written with ' for ". */
#pragma once

#include "policy/desire.h"

typedef struct {
    OncdMachine *machine; /* ONCD_MACHINE_ANY with NetworkManager 1.42.4; change it before a run */
    json_t *certificates; /* added to each document */
    OncOrigin origin;

    /* Of the last run. */
    OncDocument *document;
    OncdState *state;
    GPtrArray *findings;
    GPtrArray
        *profiles; /* of NMConnection, the first network's, as read back from their keyfiles */
} Preview;

Preview *preview_new(void);
void preview_free(Preview *preview);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(Preview, preview_free)

json_t *preview_json(const char *format, ...) G_GNUC_PRINTF(1, 2);

/* Makes a self-signed certificate of the Type "Authority" or "Client", with its GUID as its common
 * name, and returns its PEM text. */
const char *preview_add_certificate(Preview *preview, const char *guid, const char *type);

/* One network from these members; GUID and Name are added. Returns its main profile, or NULL. */
NMConnection *preview_network(Preview *preview, const char *format, ...) G_GNUC_PRINTF(2, 3);
NMConnection *preview_document(Preview *preview, const json_t *document);

/* The keyfile's value in the first network's profile `index`, or NULL. `name` is such as
 * "wifi.ssid" or "vpn.remote". Lives as long as the preview. */
const char *preview_value(Preview *preview, guint index, const char *name);

/* The credential file of the first network that has this path. */
const OncdFile *preview_file(Preview *preview, const char *path);

/* The codes of the findings of at least this severity, in order, with spaces between them. */
const char *preview_codes(Preview *preview, OncSeverity at_least);

/* Checks the main profile against words such as "wifi.hidden=true wifi.bssid=", where nothing
 * after the sign stands for an absent key. */
void preview_assert_values(Preview *preview, const char *expected);

typedef struct {
    const char *members;
    const char *codes;  /* of its warnings and errors */
    const char *values; /* as for preview_assert_values(); NULL if the network is refused */
} PreviewCase;

/* Runs each case of an array, with its members in place of the * in `frame`. */
#define preview_assert_cases(preview, frame, cases)                                                \
    preview_assert_n_cases(preview, frame, cases, G_N_ELEMENTS(cases))
void preview_assert_n_cases(Preview *preview, const char *frame, const PreviewCase *cases,
                            gsize count);
