/* Files of other formats, told apart by their content. The daemon only names them. */
#pragma once

#include "base/finding.h"

typedef enum {
    ONC_FOREIGN_OVPN,
    ONC_FOREIGN_WG_QUICK,
    ONC_FOREIGN_EAP_CONFIG,
    ONC_FOREIGN_MOBILECONFIG,
    ONC_FOREIGN_CLIENT, /* a certificate with its key */
    ONC_FOREIGN_OTHER,  /* known, and not converted */
} OncForeignKind;

typedef struct {
    OncForeignKind kind;
    const char *explanation; /* what the file is and what to do with it; marked with N_() */
} OncForeign;

/* NULL for ONC, and for whatever is unknown. */
const OncForeign *onc_foreign_detect(GBytes *bytes);

/* For what must be ONC: if it is of a known format, the findings give way to an error that says so.
 * `root` is what parsing it as JSON gave, or NULL. */
gboolean onc_foreign_refuse(GBytes *bytes, const json_t *root, GPtrArray *findings);
