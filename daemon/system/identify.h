/* What tells this machine and its users from others: the values of the ${...} expansions, and the
 * client certificates outside the ONC files. All of this reads files. */
#pragma once

#include "base/paths.h"
#include "system/machine.h"

#define ONCD_CLIENT_DIR ONCD_CONFIG_DIR "/certificates.d"
#define ONCD_ACCOUNTS_SERVICE_DIR "/var/lib/AccountsService/users"

/* Fills serial_number, asset_id, client_store and added_clients, for a program that runs once. */
void oncd_machine_identify(OncdMachine *machine);

/* Fills serial_number and asset_id alone. */
void oncd_machine_identify_device(OncdMachine *machine);

/* Fills the user's login_id and login_email. */
void oncd_machine_identify_user(const OncdMachine *machine, OncdUser *user);

/* The folder that pki/store.h describes. */
char *oncd_machine_client_folder(const OncdMachine *machine);
