/* The ${...} expansions. */
#pragma once

#include "translate/draft.h"

/* Expands the fields of a CertificatePattern, which stands at `path` in the draft's network. This
 * comes before the selection of a client, and oncd_draft_expand() after it. */
OncdVerdict oncd_draft_expand_pattern(OncdDraft *draft, json_t *pattern, const char *path);

/* Expands the names that a provisioning profile asks for. The draft has no network. */
OncdVerdict oncd_draft_expand_profile(OncdDraft *draft, json_t *profile);
