#include <linux/fib_rules.h>

#include "vpn-preview.h"

/* The bytes 0 to 31, and the public key that OpenSSL derives from them. */
#define PRIVATE_KEY "AAECAwQFBgcICQoLDA0ODxAREhMUFRYXGBkaGxwdHh8="
#define PUBLIC_KEY "j0DFrbaPJWJK5bIU6nZ6bslNgp09e14a0bpvPiE4KF8="
#define PEER_KEY "NYBy1jZYgNGu6jKa35EhODhR7SGijjt16WXQ0s0WYlQ="

#define WIREGUARD(members)                                                                         \
    "'Type': 'VPN', 'VPN': {'Type': 'WireGuard', 'AutoConnect': true, 'WireGuard': {" members "}}"
#define PEER(key, allowed)                                                                         \
    "{'PublicKey': '" key "', 'Endpoint': '192.0.2.1:1', 'AllowedIPs': '" allowed "'}"
#define PEERS(allowed) "'Peers': [" PEER(PEER_KEY, allowed) "]"
#define ADDRESS "'IPAddresses': ['10.6.0.2']"
#define SELF ADDRESS ", 'PrivateKey': '" PRIVATE_KEY "'"

static const char *
public_key(Preview *preview)
{
    return onc_json_string(((OncdNetwork *) preview->state->networks->pdata[0])->version->published,
                           "public_key");
}

static void
test_interface(void)
{
    static const PreviewCase cases[] = {
        {SELF, "",
         "ipv4.method=manual ipv4.address1=10.6.0.2/32 ipv6.method=disabled "
         "connection.autoconnect="},
        {"'IPAddresses': ['FD00::2/64'], 'PrivateKey': '" PRIVATE_KEY "'", "",
         "ipv4.method=disabled ipv6.address1=fd00::2/64"},
        {SELF ", 'PublicKey': '" PUBLIC_KEY "'", "", ""},
        {SELF ", 'PublicKey': '" PEER_KEY "'", "not-applied", ""},
        {"'IPAddresses': []", "missing-field", NULL},
        {"'IPAddresses': ['host']", "bad-value", NULL},
        {ADDRESS ", 'PrivateKey': 'AAAA'", "bad-value", NULL},
        {ADDRESS ", 'PrivateKey': '" PRIVATE_KEY "\\n'", "bad-value", NULL},
    };
    static const PreviewCase domains[] = {
        {"'SearchDomains': ['a.org']", "", "ipv4.dns-search=a.org;"},
        {"'SearchDomains': ['a.org', '.']", "", "ipv4.dns-search=a.org;~; ipv4.dns-priority="},
    };
    g_autoptr(Preview) preview = preview_new();

    vpn_preview_assert_cases(preview, WIREGUARD(PEERS("10.0.0.0/8") ", *"), cases);
    vpn_preview_assert_cases(
        preview,
        WIREGUARD(SELF
                  ", " PEERS("10.0.0.0/8")) ", 'NameServersConfigType': 'Static', "
                                            "'StaticIPConfig': {'NameServers': ['10.0.0.1'], *}",
        domains);
}

static void
test_peers(void)
{
    static const PreviewCase refused[] = {
        {"", "missing-field", NULL},
        {PEER("short", "10.0.0.0/8"), "bad-value", NULL},
        {PEER(PEER_KEY, "10.0.0.0/33"), "bad-value", NULL},
        {PEER(PEER_KEY, "10.0.0.0/8") ", " PEER(PEER_KEY, "fd00::/8"), "bad-value", NULL},
        {"{'PublicKey': '" PEER_KEY "', 'AllowedIPs': '::/0', 'Endpoint': 'a'}", "bad-value", NULL},
    };
    g_autoptr(Preview) preview = preview_new();

    preview_assert_cases(preview, WIREGUARD(SELF ", 'Peers': [*]"), refused);

    preview_network(preview, WIREGUARD(SELF ", 'Peers': [{'PublicKey': '" PEER_KEY "', "
                                            "'PresharedKey': '" PRIVATE_KEY "', "
                                            "'Endpoint': '[2001:db8::1]:51820', "
                                            "'AllowedIPs': '10.1.2.3/8, fd00::/8', "
                                            "'PersistentKeepalive': 25}]"));
    NMWireGuardPeer *peer =
        nm_setting_wireguard_get_peer(NM_SETTING_WIREGUARD(nm_connection_get_setting(
                                          preview->profiles->pdata[0], NM_TYPE_SETTING_WIREGUARD)),
                                      0);
    g_assert_cmpstr(nm_wireguard_peer_get_endpoint(peer), ==, "[2001:db8::1]:51820");
    g_assert_cmpstr(nm_wireguard_peer_get_allowed_ip(peer, 0, NULL), ==, "10.0.0.0/8");
    g_assert_cmpstr(nm_wireguard_peer_get_allowed_ip(peer, 1, NULL), ==, "fd00::/8");
    g_assert_cmpstr(nm_wireguard_peer_get_preshared_key(peer), ==, PRIVATE_KEY);
    g_assert_cmpint(nm_wireguard_peer_get_preshared_key_flags(peer), ==, 0);
    g_assert_cmpint(nm_wireguard_peer_get_persistent_keepalive(peer), ==, 25);
    vpn_preview_assert_round_trip(preview);
}

static void
test_routes_and_names(void)
{
    static const PreviewCase full[] = {
        {"'NameServers': ['10.6.0.1'], 'MTU': 1300", "",
         "ipv4.dns-priority=-50 ipv4.dns-search=~; wireguard.mtu=1300 ipv6.method=link-local "
         "ipv4.route-table="},
        {"'ExcludedRoutes': ['10.0.0.0/8', 'fd00::/8']", "no-name-servers",
         "wireguard.ip4-auto-default-route=0 ipv4.dns-search="},
    };
    static const PreviewCase split[] = {
        {"'NameServers': ['10.6.0.1'], 'IncludedRoutes': ['10.1.0.0/16']", "",
         "ipv4.dns=10.6.0.1; ipv4.dns-priority= ipv4.dns-search="},
        {"'IncludedRoutes': ['172.16.0.0/12']", "bad-value", NULL},
    };
    g_autoptr(Preview) preview = preview_new();

    vpn_preview_assert_cases(
        preview, WIREGUARD(SELF ", " PEERS("0.0.0.0/0,::/0")) ", 'StaticIPConfig': {*}", full);
    vpn_preview_assert_cases(preview,
                             WIREGUARD(SELF ", 'Peers': [" PEER(PEER_KEY, "10.0.0.0/8") ", " PEER(
                                 PUBLIC_KEY, "192.168.0.0/16") "]") ", 'StaticIPConfig': {*}",
                             split);
}

static gboolean
ends_ipv6(Preview *preview)
{
    NMSettingIPConfig *ip = nm_connection_get_setting_ip6_config(preview->profiles->pdata[0]);
    guint count = nm_setting_ip_config_get_num_routing_rules(ip);

    return count && nm_ip_routing_rule_get_action(
                        nm_setting_ip_config_get_routing_rule(ip, count - 1)) == FR_ACT_UNREACHABLE;
}

static void
test_a_full_tunnel_ends_the_ipv6_that_it_does_not_take(void)
{
    static const struct {
        const char *allowed;
        const char *config;
        gboolean ends;
    } cases[] = {
        {"0.0.0.0/0", "", TRUE},
        {"0.0.0.0/0,fd00::/8", "'ExcludedRoutes': ['2001:db8::/32']", TRUE},
        {"0.0.0.0/1,128.0.0.0/2", "", TRUE},
        {"0.0.0.0/0,::/0", "'MTU': 1200", TRUE},
        {"0.0.0.0/0,::/0", "", FALSE},
        {"0.0.0.0/1", "", FALSE},
        {"0.0.0.0/0", "'ExcludedRoutes': ['128.0.0.0/1']", FALSE},
    };
    g_autoptr(Preview) preview = preview_new();

    for (gsize i = 0; i < G_N_ELEMENTS(cases); i++) {
        preview_network(preview, WIREGUARD(SELF ", " PEERS("%s")) ", 'StaticIPConfig': {%s}",
                        cases[i].allowed, cases[i].config);
        g_assert_cmpint(ends_ipv6(preview), ==, cases[i].ends);
        vpn_preview_assert_round_trip(preview);
    }
}

static void
test_a_full_tunnel_that_must_look_its_server_up(void)
{
    g_autoptr(Preview) preview = preview_new();

    preview_network(preview, WIREGUARD(SELF ", 'Peers': [{'PublicKey': '" PEER_KEY
                                            "', 'Endpoint': 'a:1', 'AllowedIPs': '0.0.0.0/0'}]"));
    g_assert_cmpstr(preview_codes(preview, ONC_SEVERITY_WARNING), ==, "endpoint-by-name");
    g_assert_cmpstr(
        onc_json_string(((OncdNetwork *) preview->state->networks->pdata[0])->version->published,
                        "lookups"),
        ==, "outside");
}

static void
test_public_key_is_published(void)
{
    g_autoptr(Preview) preview = preview_new();

    preview_network(preview, WIREGUARD(SELF ", " PEERS("::/0")));
    g_assert_cmpstr(public_key(preview), ==, PUBLIC_KEY);
}

static void
test_only_a_running_machine_generates_a_key(void)
{
    g_autoptr(Preview) preview = preview_new();

    preview->machine->kind = ONCD_MACHINE_IMAGE;
    preview_network(preview, WIREGUARD(ADDRESS ", " PEERS("::/0")));
    preview_assert_values(preview, "wireguard.private-key= connection.autoconnect=false");
    g_assert_nonnull(onc_findings_find(preview->findings, "key-generated"));

    preview->machine->kind = ONCD_MACHINE_LIVE;
    preview_network(preview, WIREGUARD(ADDRESS ", " PEERS("::/0")));
    const char *first = preview_value(preview, 0, "wireguard.private-key");
    g_assert_nonnull(first);
    g_assert_nonnull(public_key(preview));
    preview_network(preview, WIREGUARD(ADDRESS ", " PEERS("::/0")));
    g_assert_cmpstr(preview_value(preview, 0, "wireguard.private-key"), !=, first);
}

int
main(int argc, char **argv)
{
    g_test_init(&argc, &argv, NULL);
    g_test_add_func("/wireguard/interface", test_interface);
    g_test_add_func("/wireguard/peers", test_peers);
    g_test_add_func("/wireguard/routes-and-names", test_routes_and_names);
    g_test_add_func("/wireguard/other-ipv6",
                    test_a_full_tunnel_ends_the_ipv6_that_it_does_not_take);
    g_test_add_func("/wireguard/endpoint-by-name", test_a_full_tunnel_that_must_look_its_server_up);
    g_test_add_func("/wireguard/public-key-is-published", test_public_key_is_published);
    g_test_add_func("/wireguard/generated-key", test_only_a_running_machine_generates_a_key);
    return g_test_run();
}
