/* Files of other formats, told apart by their content. The daemon only names them. */
#pragma once

#include "base/base.h"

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
