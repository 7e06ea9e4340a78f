#include "system/identify.h"

#include "pki/added.h"
#include "pki/token.h"

static const char *const serial_files[] = {
    "/sys/class/dmi/id/product_serial",
    "/sys/firmware/devicetree/base/serial-number",
    "/sys/class/dmi/id/chassis_serial",
    "/sys/class/dmi/id/board_serial",
    NULL,
};

static const char *const asset_files[] = {
    "/sys/class/dmi/id/chassis_asset_tag",
    "/sys/class/dmi/id/board_asset_tag",
    NULL,
};

/* What firmware says where its maker has set nothing. */
static const char *const fillers[] = {
    "0123456789",
    "123456789",
    "asset tag",
    "asset-1234567890",
    "base board asset tag",
    "base board serial number",
    "chassis asset tag",
    "chassis serial number",
    "default string",
    "n/a",
    "no asset information",
    "no asset tag",
    "none",
    "not applicable",
    "not available",
    "not specified",
    "system serial number",
    "to be filled by o.e.m.",
    "type2 - board asset tag",
    "type2 - board serial number",
    "unknown",
    NULL,
};

/* Takes the text, and gives it back trimmed, or NULL if it is unfit to be part of a name. */
static char *
tidy(char *text)
{
    g_autofree char *owned = text;
    g_autofree char *printable = NULL;

    if (!owned)
        return NULL;
    printable = onc_printable(g_strstrip(owned));
    return *owned && g_str_equal(owned, printable) ? g_steal_pointer(&owned) : NULL;
}

static char *
read_firmware(const OncdMachine *machine, const char *file)
{
    g_autofree char *path = oncd_machine_path(machine, file);
    g_autofree char *value = NULL;
    g_autofree char *lower = NULL;

    if (!g_file_get_contents(path, &value, NULL, NULL) || !(value = tidy(value)))
        return NULL;
    lower = g_ascii_strdown(value, -1);
    if (g_strv_contains(fillers, lower) || value[strspn(value, "0.- ")] == '\0')
        return NULL;
    return g_steal_pointer(&value);
}

static char *
device_value(const OncdMachine *machine, const char *key, const char *const *files)
{
    char *value = tidy(oncd_machine_config_string(machine, "Device", key));

    for (; !value && machine->kind == ONCD_MACHINE_LIVE && *files; files++)
        value = read_firmware(machine, *files);
    return value;
}

void
oncd_machine_identify_device(OncdMachine *machine)
{
    g_free(machine->serial_number);
    machine->serial_number = device_value(machine, "SerialNumber", serial_files);
    g_free(machine->asset_id);
    machine->asset_id = device_value(machine, "AssetId", asset_files);
}

static gboolean
is_email(const char *text)
{
    const char *at = text ? strrchr(text, '@') : NULL;

    return at && at != text && at[1];
}

/* Its files are there at boot, before it runs, so that the address does not come and go. */
static char *
accounts_service_email(const OncdMachine *machine, const char *name)
{
    g_autofree char *folder = oncd_machine_path(machine, ONCD_ACCOUNTS_SERVICE_DIR);
    g_autofree char *path = g_build_filename(folder, name, NULL);
    g_autoptr(GKeyFile) file = g_key_file_new();
    g_autofree char *email = NULL;

    if (strchr(name, '/') || !g_key_file_load_from_file(file, path, G_KEY_FILE_NONE, NULL))
        return NULL;
    email = tidy(g_key_file_get_string(file, "User", "Email", NULL));
    return is_email(email) ? g_steal_pointer(&email) : NULL;
}

static char *
find_email(const OncdMachine *machine, const char *name)
{
    g_autofree char *domain = NULL;

    if (is_email(name)) /* as a directory's accounts may be named */
        return tidy(g_strdup(name));
    domain = tidy(oncd_machine_config_string(machine, "Login", "Domain"));
    return domain ? tidy(g_strconcat(name, "@", domain + (*domain == '@'), NULL)) : NULL;
}

static void
set_login(char **id, char **email, const char *name, const char *address)
{
    onc_set_string(email, address);
    g_free(*id);
    *id = address ? g_strndup(address, strrchr(address, '@') - address) : tidy(g_strdup(name));
}

void
oncd_machine_identify_user(const OncdMachine *machine, OncdUser *user)
{
    g_autofree char *claimed = accounts_service_email(machine, user->name);
    g_autofree char *proven = find_email(machine, user->name);

    set_login(&user->login_id, &user->login_email, user->name, claimed ?: proven);
    set_login(&user->proven_id, &user->proven_email, user->name, proven);
}

char *
oncd_machine_client_folder(const OncdMachine *machine)
{
    g_autofree char *folder = tidy(oncd_machine_config_string(machine, "Certificates", "Folder"));

    return oncd_machine_path(machine,
                             folder && g_path_is_absolute(folder) ? folder : ONCD_CLIENT_DIR);
}

void
oncd_machine_identify(OncdMachine *machine)
{
    g_autoptr(GPtrArray) findings = onc_findings_new();
    g_autofree char *folder = NULL;
    g_autoptr(json_t) tokens = NULL;

    if (machine->kind == ONCD_MACHINE_ANY)
        return;
    oncd_machine_identify_device(machine);
    folder = oncd_machine_client_folder(machine);
    tokens = machine->kind == ONCD_MACHINE_LIVE ? oncd_tokens_list() : NULL;
    g_clear_pointer(&machine->client_store, g_ptr_array_unref);
    machine->client_store = oncd_store_read(folder, tokens, NULL, findings);
    if (machine->kind == ONCD_MACHINE_LIVE && !machine->added_clients)
        machine->added_clients = oncd_added_read(findings);
}
