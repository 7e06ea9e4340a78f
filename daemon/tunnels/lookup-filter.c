#include "tunnels/lookup-filter.h"

#include <arpa/inet.h>
#include <errno.h>
#include <glib/gi18n-lib.h>
#include <linux/netfilter.h>
#include <linux/netfilter/nf_tables.h>
#include <linux/netfilter/nfnetlink.h>
#include <linux/netlink.h>
#include <netinet/ip.h>
#include <netinet/ip6.h>
#include <netinet/udp.h>
#include <pwd.h>
#include <unistd.h>

#include "base/base.h"
#include "common/prefix.h"

#define TABLE "oncd"
#define CHAIN "lookups"
#define LOOPBACK 1

/* OpenVPN runs as this user, and must find its server again while its tunnel is broken. */
#define CLIENT_USER "nm-openvpn"

/* One transaction. Messages and attributes nest, and each starts with its length. */
typedef struct {
    GByteArray *bytes;
    guint message; /* where the open message starts */
    guint open[8]; /* and the open attributes */
    guint depth;
} Batch;

static void
append(Batch *batch, gconstpointer data, gsize size)
{
    static const guint8 padding[NLA_ALIGNTO];

    g_byte_array_append(batch->bytes, data, size);
    g_byte_array_append(batch->bytes, padding, -size % NLA_ALIGNTO);
}

static void
put(Batch *batch, guint type, gconstpointer data, gsize size)
{
    append(batch, &(struct nlattr){sizeof(struct nlattr) + size, type}, sizeof(struct nlattr));
    append(batch, data, size);
}

static void
put_number(Batch *batch, guint type, guint32 number)
{
    put(batch, type, &(guint32){htonl(number)}, sizeof number);
}

static void
put_text(Batch *batch, guint type, const char *text)
{
    put(batch, type, text, strlen(text) + 1);
}

static void
nest(Batch *batch, guint type)
{
    batch->open[batch->depth++] = batch->bytes->len;
    append(batch, &(struct nlattr){.nla_type = type | NLA_F_NESTED}, sizeof(struct nlattr));
}

static void
unnest_to(Batch *batch, guint depth)
{
    while (batch->depth > depth) {
        guint start = batch->open[--batch->depth];

        memcpy(batch->bytes->data + start, &(guint16){batch->bytes->len - start}, sizeof(guint16));
    }
}

static void
end_message(Batch *batch)
{
    guint32 length = batch->bytes->len - batch->message;

    unnest_to(batch, 0);
    if (length)
        memcpy(batch->bytes->data + batch->message, &length, sizeof length);
    batch->message = batch->bytes->len;
}

static void
begin_message(Batch *batch, guint type, guint flags)
{
    const struct nlmsghdr header = {.nlmsg_type = type, .nlmsg_flags = NLM_F_REQUEST | flags};
    const struct nfgenmsg family = {NFPROTO_INET, NFNETLINK_V0, htons(NFNL_SUBSYS_NFTABLES)};

    end_message(batch);
    append(batch, &header, sizeof header);
    append(batch, &family, sizeof family);
}

static void
begin_command(Batch *batch, guint command, guint flags)
{
    begin_message(batch, NFNL_SUBSYS_NFTABLES << 8 | command, flags);
}

static void
begin_rule_command(Batch *batch, guint command, guint flags)
{
    begin_command(batch, command, flags);
    put_text(batch, NFTA_RULE_TABLE, TABLE);
    put_text(batch, NFTA_RULE_CHAIN, CHAIN);
}

static void
begin_rule(Batch *batch)
{
    begin_rule_command(batch, NFT_MSG_NEWRULE, NLM_F_CREATE | NLM_F_APPEND);
    nest(batch, NFTA_RULE_EXPRESSIONS);
}

static void
begin_expression(Batch *batch, const char *name)
{
    unnest_to(batch, 1);
    nest(batch, NFTA_LIST_ELEM);
    put_text(batch, NFTA_EXPR_NAME, name);
    nest(batch, NFTA_EXPR_DATA);
}

static void
compare(Batch *batch, enum nft_cmp_ops operation, gconstpointer value, gsize size)
{
    begin_expression(batch, "cmp");
    put_number(batch, NFTA_CMP_SREG, NFT_REG_1);
    put_number(batch, NFTA_CMP_OP, operation);
    nest(batch, NFTA_CMP_DATA);
    put(batch, NFTA_DATA_VALUE, value, size);
}

static void
match_meta(Batch *batch, enum nft_meta_keys key, enum nft_cmp_ops operation, gconstpointer value,
           gsize size)
{
    begin_expression(batch, "meta");
    put_number(batch, NFTA_META_DREG, NFT_REG_1);
    put_number(batch, NFTA_META_KEY, key);
    compare(batch, operation, value, size);
}

static void
match_header(Batch *batch, enum nft_payload_bases header, guint offset, gconstpointer value,
             gsize size)
{
    begin_expression(batch, "payload");
    put_number(batch, NFTA_PAYLOAD_DREG, NFT_REG_1);
    put_number(batch, NFTA_PAYLOAD_BASE, header);
    put_number(batch, NFTA_PAYLOAD_OFFSET, offset);
    put_number(batch, NFTA_PAYLOAD_LEN, size);
    compare(batch, NFT_CMP_EQ, value, size);
}

static void
end_with_accept(Batch *batch)
{
    begin_expression(batch, "immediate");
    put_number(batch, NFTA_IMMEDIATE_DREG, NFT_REG_VERDICT);
    nest(batch, NFTA_IMMEDIATE_DATA);
    nest(batch, NFTA_DATA_VERDICT);
    put_number(batch, NFTA_VERDICT_CODE, NF_ACCEPT);
}

static void
accept_interface(Batch *batch, guint32 interface)
{
    begin_rule(batch);
    match_meta(batch, NFT_META_OIF, NFT_CMP_EQ, &interface, sizeof interface);
    end_with_accept(batch);
}

static void
accept_server(Batch *batch, const OncdPrefix *server)
{
    gboolean is_ipv4 = server->family == AF_INET;

    begin_rule(batch);
    match_meta(batch, NFT_META_NFPROTO, NFT_CMP_EQ,
               &(guint8){is_ipv4 ? NFPROTO_IPV4 : NFPROTO_IPV6}, 1);
    match_header(batch, NFT_PAYLOAD_NETWORK_HEADER,
                 is_ipv4 ? offsetof(struct ip, ip_dst) : offsetof(struct ip6_hdr, ip6_dst),
                 server->address, is_ipv4 ? 4 : 16);
    end_with_accept(batch);
}

/* IPsec without an interface of its own encrypts a packet after it has been routed to the link. */
static void
accept_ipsec(Batch *batch)
{
    begin_rule(batch);
    begin_expression(batch, "rt");
    put_number(batch, NFTA_RT_DREG, NFT_REG_1);
    put_number(batch, NFTA_RT_KEY, NFT_RT_XFRM);
    compare(batch, NFT_CMP_EQ, &(guint8){1}, 1);
    end_with_accept(batch);
}

/* The kernel's own packets, such as WireGuard's, have no user and so never match. */
static void
reject_port(Batch *batch, guint8 protocol, guint16 port, guint32 exempt_user)
{
    begin_rule(batch);
    match_meta(batch, NFT_META_L4PROTO, NFT_CMP_EQ, &protocol, sizeof protocol);
    match_header(batch, NFT_PAYLOAD_TRANSPORT_HEADER, offsetof(struct udphdr, uh_dport),
                 &(guint16){htons(port)}, sizeof port);
    match_meta(batch, NFT_META_SKUID, NFT_CMP_NEQ, &exempt_user, sizeof exempt_user);
    begin_expression(batch, "reject");
    put_number(batch, NFTA_REJECT_TYPE, NFT_REJECT_ICMPX_UNREACH);
    put(batch, NFTA_REJECT_ICMP_CODE, &(guint8){NFT_REJECT_ICMPX_PORT_UNREACH}, 1);
}

static void
add_empty_chain(Batch *batch)
{
    begin_command(batch, NFT_MSG_NEWTABLE, NLM_F_CREATE);
    put_text(batch, NFTA_TABLE_NAME, TABLE);
    put_number(batch, NFTA_TABLE_FLAGS, NFT_TABLE_F_OWNER);

    begin_command(batch, NFT_MSG_NEWCHAIN, NLM_F_CREATE);
    put_text(batch, NFTA_CHAIN_TABLE, TABLE);
    put_text(batch, NFTA_CHAIN_NAME, CHAIN);
    put_text(batch, NFTA_CHAIN_TYPE, "filter");
    nest(batch, NFTA_CHAIN_HOOK);
    put_number(batch, NFTA_HOOK_HOOKNUM, NF_INET_LOCAL_OUT);
    put_number(batch, NFTA_HOOK_PRIORITY, 0);

    begin_rule_command(batch, NFT_MSG_DELRULE, 0);
}

static GByteArray *
build(const GArray *interfaces, const GArray *servers)
{
    static const guint16 ports[] = {53, 853}; /* the second is for TLS and QUIC */
    const struct passwd *client = getpwnam(CLIENT_USER);
    guint32 exempt_user = client ? client->pw_uid : G_MAXUINT32;
    Batch batch = {.bytes = g_byte_array_new()};

    begin_message(&batch, NFNL_MSG_BATCH_BEGIN, 0);
    add_empty_chain(&batch);
    accept_interface(&batch, LOOPBACK);
    for (guint i = 0; i < interfaces->len; i++)
        accept_interface(&batch, g_array_index(interfaces, guint, i));
    for (guint i = 0; i < servers->len; i++)
        accept_server(&batch, &g_array_index(servers, OncdPrefix, i));
    accept_ipsec(&batch);
    for (gsize i = 0; i < G_N_ELEMENTS(ports); i++) {
        reject_port(&batch, IPPROTO_UDP, ports[i], exempt_user);
        reject_port(&batch, IPPROTO_TCP, ports[i], exempt_user);
    }
    begin_message(&batch, NFNL_MSG_BATCH_END, 0);
    end_message(&batch);
    return batch.bytes;
}

/* The kernel has done its work when send() returns, and answers only with errors. */
static gboolean
transact(int fd, const GByteArray *bytes)
{
    struct {
        struct nlmsghdr header;
        struct nlmsgerr body;
    } answer;
    int first = 0;

    if (send(fd, bytes->data, bytes->len, 0) < 0)
        return FALSE;
    while (recv(fd, &answer, sizeof answer, MSG_DONTWAIT) == sizeof answer)
        first = first ?: -answer.body.error;
    errno = first;
    return first == 0;
}

gboolean
oncd_lookup_filter_set(int *fd, const GArray *interfaces, const GArray *servers, GError **error)
{
    g_autoptr(GByteArray) bytes = build(interfaces, servers);

    if (*fd < 0)
        *fd = socket(AF_NETLINK, SOCK_RAW | SOCK_CLOEXEC, NETLINK_NETFILTER);
    return (*fd >= 0 && transact(*fd, bytes)) ||
           onc_fail_errno(error, _("cannot filter name lookups with nftables"));
}

void
oncd_lookup_filter_lift(int *fd)
{
    if (*fd >= 0)
        close(*fd);
    *fd = -1;
}
