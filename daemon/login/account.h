/* The system's accounts. Looking one up may ask a directory, and so take time. */
#pragma once

#include <sys/types.h>

#include "base/base.h"

#define ONCD_PASSWD_FILE "/etc/passwd"

/* NULL if there is no such account, or its name is no UTF-8. */
char *oncd_account_name(uid_t uid);

/* FALSE if there is no such account, or its directory cannot be reached. `name` may be an alias,
 * as with a directory that ignores case. */
gboolean oncd_account_uid(const char *name, uid_t *uid);

/* Whether the account is a person's, and not root's or a service's. */
gboolean oncd_account_is_person(uid_t uid);

/* The accounts of ONCD_PASSWD_FILE as {name: uid}, or NULL if it cannot be read. */
json_t *oncd_accounts_list_local(void);
