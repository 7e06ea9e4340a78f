/* Mobile broadband. Each APN takes a profile, and NetworkManager tries them by priority. */
#include <glib/gi18n-lib.h>

#include "common/common.h"

#define MAX_APNS 16
#define MAX_APN_LENGTH 64

typedef struct {
    const char *name;
    const char *username;
    const char *password;
    const char *authentication;
    const char *ip_type;
    gboolean disabled;
    gboolean for_data; /* and not only for attaching or tethering */
    gboolean for_more;
    OncdNode *node; /* where to report on it */
} Apn;

static const char *
or_null(const char *text)
{
    return text && *text ? text : NULL;
}

static Apn
apn_from_node(OncdNode *node)
{
    static const char *const labels[] = {"Id", "Name", "LocalizedName", "Language", "Source"};
    const char *const *types = oncd_node_strings(node, "ApnTypes");

    /* These only name the APN, and ChromeOS passes none of them to the modem either. */
    for (guint i = 0; i < G_N_ELEMENTS(labels); i++)
        oncd_node_string(node, labels[i]);
    return (Apn){
        .name = oncd_node_string(node, "AccessPointName"),
        .username = oncd_node_text(node, "Username"),
        .password = oncd_node_text(node, "Password"),
        .authentication = oncd_node_text(node, "Authentication"),
        .ip_type = oncd_node_text(node, "IpType"),
        .disabled = g_strcmp0(oncd_node_string(node, "State"), "Disabled") == 0,
        .for_data = !types[0] || g_strv_contains(types, "Default"),
        .for_more = oncd_node_text(node, "Attach") || g_strv_contains(types, "Attach") ||
                    g_strv_contains(types, "Tether"),
        .node = node,
    };
}

static Apn
apn_from_global(const json_t *apn, OncdNode *cellular)
{
    const json_t *types = json_object_get(apn, "ApnTypes");

    return (Apn){
        .name = onc_json_string(apn, "AccessPointName"),
        .username = or_null(onc_json_string(apn, "Username")),
        .password = or_null(onc_json_string(apn, "Password")),
        .authentication = or_null(onc_json_string(apn, "Authentication")),
        .ip_type = or_null(onc_json_string(apn, "IpType")),
        .disabled = g_strcmp0(onc_json_string(apn, "State"), "Disabled") == 0,
        .for_data = !types || onc_json_array_has_string(types, "Default"),
        .for_more = onc_json_array_has_string(types, "Attach") ||
                    onc_json_array_has_string(types, "Tether"),
        .node = cellular,
    };
}

static void
offer(GArray *apns, Apn apn)
{
    if (apn.disabled || !apn.name)
        return;
    if (apn.for_more)
        oncd_node_report(apn.node, NULL, apn.for_data ? ONC_SEVERITY_INFO : ONC_SEVERITY_WARNING,
                         "not-applied",
                         _("the APN \"%s\" is not used for attaching or tethering; set the "
                           "attach APN in the modem with mmcli"),
                         apn.name);
    if (apn.for_data)
        g_array_append_val(apns, apn);
}

static void
offer_field(GArray *apns, OncdNode *cellular, const char *key)
{
    if (!oncd_node_has(cellular, key))
        return;
    if (apns->len > 0) {
        oncd_node_report(cellular, key, ONC_SEVERITY_INFO, "not-applied",
                         _("other APNs take precedence: CustomAPNList, then those for physical "
                           "SIMs, then APN, then APNList"));
    } else if (g_str_equal(key, "APN")) {
        offer(apns, apn_from_node(oncd_node_object(cellular, key)));
    } else {
        for (OncdNode *const *node = oncd_node_objects(cellular, key); *node; node++)
            offer(apns, apn_from_node(*node));
    }
}

/* The APNs to try, in order. */
static GArray *
choose_apns(OncdJob *job, OncdNode *cellular, gboolean esim)
{
    GArray *apns = g_array_new(FALSE, FALSE, sizeof(Apn));

    /* This is where the network's own AdminAssignedAPNIds have gone. */
    offer_field(apns, cellular, "CustomAPNList");
    if (apns->len == 0 && !esim) {
        const json_t *apn;
        size_t index;

        json_array_foreach (json_object_get(oncd_job_global(job), "PSIMAdminAssignedAPNs"), index,
                            apn)
            offer(apns, apn_from_global(apn, cellular));
    }
    offer_field(apns, cellular, "APN");
    offer_field(apns, cellular, "APNList");
    return apns;
}

static gboolean
check_apn(const Apn *apn)
{
    const char *name = apn->name;

    if (strlen(name) > MAX_APN_LENGTH ||
        name[strspn(name, G_CSET_a_2_z G_CSET_A_2_Z G_CSET_DIGITS ".-_")])
        return oncd_node_refuse(apn->node, NULL, "bad-apn",
                                _("\"%s\" is no APN: one has at most %d letters, digits, dots, "
                                  "hyphens and underscores"),
                                name, MAX_APN_LENGTH);
    if (apn->authentication && !g_str_equal(apn->authentication, "PAP") &&
        !g_str_equal(apn->authentication, "CHAP"))
        return oncd_node_refuse(apn->node, NULL, "bad-apn",
                                _("Authentication must be \"PAP\", \"CHAP\" or empty"));

    /* Some modems are given these in an AT command. */
    if ((apn->username && oncd_text_has_control(apn->username)) ||
        (apn->password && oncd_text_has_control(apn->password)))
        return oncd_node_refuse(apn->node, NULL, "bad-apn",
                                _("take the control characters out of Username and Password"));
    return TRUE;
}

/* The family that the APN's IpType rules out, or AF_UNSPEC. */
static int
unused_family(const Apn *apn)
{
    if (g_strcmp0(apn->ip_type, "IPv4") == 0)
        return AF_INET6;
    return g_strcmp0(apn->ip_type, "IPv6") == 0 ? AF_INET : AF_UNSPEC;
}

static void
apply_apn(const Apn *apn, NMConnection *profile)
{
    NMSettingSecretFlags flags = apn->username && !apn->password
                                     ? NM_SETTING_SECRET_FLAG_NOT_REQUIRED
                                     : NM_SETTING_SECRET_FLAG_NONE;

    g_object_set(nm_connection_get_setting_gsm(profile), NM_SETTING_GSM_APN, apn->name,
                 NM_SETTING_GSM_USERNAME, apn->username, NM_SETTING_GSM_PASSWORD, apn->password,
                 NM_SETTING_GSM_PASSWORD_FLAGS, flags, NULL);

    /* NetworkManager derives the bearer's authentication from these, with PPP or without. */
    if (apn->authentication)
        g_object_set(oncd_profile_setting(profile, NM_TYPE_SETTING_PPP), NM_SETTING_PPP_REFUSE_PAP,
                     !g_str_equal(apn->authentication, "PAP"), NM_SETTING_PPP_REFUSE_CHAP,
                     !g_str_equal(apn->authentication, "CHAP"), NM_SETTING_PPP_REFUSE_MSCHAP, TRUE,
                     NM_SETTING_PPP_REFUSE_MSCHAPV2, TRUE, NM_SETTING_PPP_REFUSE_EAP, TRUE, NULL);

    int family = unused_family(apn);
    if (family == AF_UNSPEC)
        return;

    /* A family that is off must not keep addresses or name servers. */
    NMSettingIPConfig *off = oncd_ip_setting(profile, family);
    if (nm_setting_ip_config_get_num_addresses(off) + nm_setting_ip_config_get_num_dns(off) +
        nm_setting_ip_config_get_num_dns_searches(off))
        oncd_node_report(apn->node, NULL, ONC_SEVERITY_WARNING, "not-applied",
                         _("the APN \"%s\" is for %s alone, so IP settings of the other kind are "
                           "left out"),
                         apn->name, apn->ip_type);
    nm_connection_remove_setting(profile, G_OBJECT_TYPE(off));
    g_object_set(oncd_ip_setting(profile, family), NM_SETTING_IP_CONFIG_METHOD, "disabled", NULL);
}

static gboolean
apply_apns(OncdJob *job, OncdNode *cellular, const GArray *apns, NMConnection *profile)
{
    int priority = nm_setting_connection_get_autoconnect_priority(
        nm_connection_get_setting_connection(profile));

    if (apns->len > MAX_APNS)
        return oncd_node_refuse(cellular, NULL, "too-many",
                                _("each APN takes a profile of its own; list at most %d"),
                                MAX_APNS);
    for (guint i = 0; i < apns->len; i++) {
        if (!check_apn(&g_array_index(apns, Apn, i)))
            return FALSE;
    }

    for (guint i = 1; i < apns->len; i++) {
        const Apn *apn = &g_array_index(apns, Apn, i);
        g_autofree char *variant = g_strdup_printf("apn-%u", i + 1);
        NMConnection *copy = oncd_variant_add(job, profile, variant, apn->name);

        g_object_set(nm_connection_get_setting_connection(copy),
                     NM_SETTING_CONNECTION_AUTOCONNECT_PRIORITY,
                     MAX(priority - (int) i, NM_SETTING_CONNECTION_AUTOCONNECT_PRIORITY_MIN), NULL);
        apply_apn(apn, copy);
    }
    if (apns->len > 0)
        apply_apn(&g_array_index(apns, Apn, 0), profile);
    else
        g_object_set(nm_connection_get_setting_gsm(profile), NM_SETTING_GSM_AUTO_CONFIG, TRUE,
                     NULL);
    return TRUE;
}

/* Returns whether the network is for an eSIM. */
static gboolean
report_download(OncdNode *cellular)
{
    const char *key = oncd_node_has(cellular, "SMDPAddress") ? "SMDPAddress" : "SMDSAddress";

    if (!oncd_node_has(cellular, key))
        return FALSE;
    oncd_node_report(cellular, key, ONC_SEVERITY_WARNING, "esim-download",
                     _("neither NetworkManager nor ModemManager can download an eSIM; install it "
                       "with a tool such as lpac, and give its ICCID so that the other settings "
                       "apply to that SIM alone"));
    return TRUE;
}

static gboolean
translate(OncdJob *job, OncdNode *network)
{
    OncdNode *cellular = oncd_node_object(network, "Cellular");
    NMConnection *profile = oncd_job_add_profile(job, NM_SETTING_GSM_SETTING_NAME);
    NMSetting *setting = oncd_profile_setting(profile, NM_TYPE_SETTING_GSM);
    g_autoptr(GArray) apns = choose_apns(job, cellular, report_download(cellular));

    oncd_autoconnect_apply(cellular, profile);
    g_object_set(setting, NM_SETTING_GSM_SIM_ID, oncd_node_text(cellular, "ICCID"),
                 NM_SETTING_GSM_HOME_ONLY, !oncd_node_bool(cellular, "AllowRoaming"), NULL);
    return oncd_link_apply(network, profile, setting) && apply_apns(job, cellular, apns, profile);
}

static gboolean
claims(NMConnection *profile)
{
    return nm_connection_is_type(profile, NM_SETTING_GSM_SETTING_NAME) &&
           nm_connection_get_setting_gsm(profile);
}

static const char *
describe_authentication(NMSettingPpp *ppp)
{
    if (!ppp || nm_setting_ppp_get_refuse_pap(ppp) == nm_setting_ppp_get_refuse_chap(ppp))
        return NULL;
    return nm_setting_ppp_get_refuse_pap(ppp) ? "CHAP" : "PAP";
}

static gboolean
describe(OncdExport *context, NMConnection *profile, json_t *network, GError **error)
{
    NMSettingGsm *setting = nm_connection_get_setting_gsm(profile);

    onc_json_set_string(network, "Type", "Cellular");
    json_t *cellular = onc_json_ensure_object(network, "Cellular");
    oncd_autoconnect_describe(profile, cellular);
    json_object_set_new(cellular, "AllowRoaming",
                        json_boolean(!nm_setting_gsm_get_home_only(setting)));
    onc_json_set_string(cellular, "ICCID", nm_setting_gsm_get_sim_id(setting));
    oncd_link_describe(context, profile, NM_SETTING(setting), network);
    if (nm_setting_gsm_get_auto_config(setting))
        return TRUE;

    const char *name = nm_setting_gsm_get_apn(setting);
    json_t *apn = onc_json_ensure_object(cellular, "APN");
    onc_json_set_string(apn, "AccessPointName", name ? name : "");
    onc_json_set_string(apn, "Username", nm_setting_gsm_get_username(setting));
    onc_json_set_string(apn, "Password", nm_setting_gsm_get_password(setting));
    onc_json_set_string(apn, "Authentication",
                        describe_authentication(nm_connection_get_setting_ppp(profile)));
    if (oncd_ip_is_off(profile, AF_INET) != oncd_ip_is_off(profile, AF_INET6))
        onc_json_set_string(apn, "IpType", oncd_ip_is_off(profile, AF_INET) ? "IPv6" : "IPv4");
    return TRUE;
}

const OncdPlugin oncd_plugin = {
    .version = ONCD_PLUGIN_VERSION,
    .name = "cellular",
    .types = (const char *const[]){"Cellular", NULL},
    .translate = translate,
    .claims = claims,
    .describe = describe,
};
