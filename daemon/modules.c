#include "modules.h"

extern const OncdModule oncd_added_module;
extern const OncdModule oncd_choices_module;
extern const OncdModule oncd_clients_module;
extern const OncdModule oncd_credentials_module;
extern const OncdModule oncd_diagnosis_module;
extern const OncdModule oncd_drift_module;
extern const OncdModule oncd_ephemeral_module;
extern const OncdModule oncd_fallback_module;
extern const OncdModule oncd_gate_module;
extern const OncdModule oncd_get_network_module;
extern const OncdModule oncd_imports_module;
extern const OncdModule oncd_in_use_module;
extern const OncdModule oncd_links_module;
extern const OncdModule oncd_manager_module;
extern const OncdModule oncd_owner_module;
extern const OncdModule oncd_passwords_module;
extern const OncdModule oncd_provisioning_module;
extern const OncdModule oncd_restrictions_module;
extern const OncdModule oncd_sessions_module;
extern const OncdModule oncd_sign_on_module;
extern const OncdModule oncd_trust_update_module;
extern const OncdModule oncd_tunnels_module;
extern const OncdModule oncd_users_module;
extern const OncdModule oncd_vpn_autoconnect_module;

const OncdModule *const oncd_modules[] = {
    /* Who is there, and what the machine has: the rest goes by that. */
    &oncd_sessions_module,
    &oncd_users_module,
    &oncd_passwords_module,
    &oncd_clients_module,
    &oncd_added_module,
    /* It must hear of a connection before those who would start it again. */
    &oncd_gate_module,
    /* The cause of a failure must be known to those who act on it. */
    &oncd_diagnosis_module,
    /* The D-Bus API. */
    &oncd_credentials_module,
    &oncd_get_network_module,
    &oncd_imports_module,
    &oncd_manager_module,
    /* A new profile must be allowed by the time another module starts it. */
    &oncd_restrictions_module,
    /* Policy and logins that come signed. */
    &oncd_owner_module,
    &oncd_sign_on_module,
    /* The fallback must not see a version that drift repair is about to drop. */
    &oncd_drift_module,
    &oncd_ephemeral_module,
    &oncd_fallback_module,
    &oncd_choices_module,
    /* These act on what has been committed. */
    &oncd_provisioning_module,
    &oncd_tunnels_module,
    &oncd_vpn_autoconnect_module,
    &oncd_links_module,
    &oncd_trust_update_module,
    &oncd_in_use_module,
    NULL,
};
