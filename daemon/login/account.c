#include "login/account.h"

#include <pwd.h>
#include <stdio.h>

#define DEFAULT_UID_MIN 1000

/* systemd's greeters and dynamic users, then nobody. */
#define FIRST_SERVICE_UID 60578
#define LAST_SERVICE_UID 65535

#define ENTRY_SIZE 16384

char *
oncd_account_name(uid_t uid)
{
    char buffer[ENTRY_SIZE];
    struct passwd entry, *found = NULL;

    getpwuid_r(uid, &entry, buffer, sizeof buffer, &found);
    return found && g_utf8_validate(found->pw_name, -1, NULL) ? g_strdup(found->pw_name) : NULL;
}

gboolean
oncd_account_uid(const char *name, uid_t *uid)
{
    char buffer[ENTRY_SIZE];
    struct passwd entry, *found = NULL;

    getpwnam_r(name, &entry, buffer, sizeof buffer, &found);
    if (found)
        *uid = found->pw_uid;
    return found != NULL;
}

static guint64
first_person_uid(void)
{
    g_autoptr(GRegex) setting =
        g_regex_new("^\\h*UID_MIN\\h+([0-9]+)", G_REGEX_MULTILINE | G_REGEX_RAW, 0, NULL);
    g_autofree char *text = NULL;
    g_autofree char *number = NULL;
    g_autoptr(GMatchInfo) match = NULL;

    if (!g_file_get_contents("/etc/login.defs", &text, NULL, NULL) ||
        !g_regex_match(setting, text, 0, &match))
        return DEFAULT_UID_MIN;
    number = g_match_info_fetch(match, 1);
    return g_ascii_strtoull(number, NULL, 10);
}

gboolean
oncd_account_is_person(uid_t uid)
{
    return uid != 0 && uid >= first_person_uid() &&
           (uid < FIRST_SERVICE_UID || uid > LAST_SERVICE_UID);
}

json_t *
oncd_accounts_list_local(void)
{
    g_autoptr(json_t) accounts = json_object();
    FILE *file = fopen(ONCD_PASSWD_FILE, "re");
    char buffer[ENTRY_SIZE];
    struct passwd entry, *found;

    if (!file)
        return NULL;
    while (fgetpwent_r(file, &entry, buffer, sizeof buffer, &found) == 0)
        json_object_set_new(accounts, entry.pw_name, json_integer(entry.pw_uid));
    fclose(file);

    /* An empty file is being rewritten. */
    return json_object_size(accounts) > 0 ? g_steal_pointer(&accounts) : NULL;
}
