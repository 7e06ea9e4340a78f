/* The inner types, which the tables and the rules share. */
#pragma once

#include "onc/schema.h"

extern const OncType onc_type_apn;
extern const OncType onc_type_cellular;
extern const OncType onc_type_eap;
extern const OncType onc_type_ethernet;
extern const OncType onc_type_ipsec;
extern const OncType onc_type_older_ip;
extern const OncType onc_type_openvpn;
extern const OncType onc_type_pattern;
extern const OncType onc_type_scope;
extern const OncType onc_type_state;
extern OncType onc_type_vpn;
extern const OncType onc_type_wifi;
