/* What the tests of the VPN plugins share. */
#pragma once

#include "preview.h"

/* A preview with the authorities "ca" and "ca2", and the client "me". */
Preview *vpn_preview_new(void);

/* Makes it the running machine, with these VPN services ("openvpn vpnc"). */
void vpn_preview_install(Preview *preview, const char *services);

/* Sets what is known of the installed programs: the members of "vpn", as JSON. */
void vpn_preview_set_facts(Preview *preview, const char *members);

/* Exports the first network with its secrets and imports that: the keyfiles must be the same. */
void vpn_preview_assert_round_trip(Preview *preview);

/* preview_assert_cases(), with a round trip for each case that is not refused. */
#define vpn_preview_assert_cases(preview, frame, cases)                                            \
    vpn_preview_assert_n_cases(preview, frame, cases, G_N_ELEMENTS(cases))
void vpn_preview_assert_n_cases(Preview *preview, const char *frame, const PreviewCase *cases,
                                gsize count);
