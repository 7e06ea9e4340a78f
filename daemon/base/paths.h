/* These are part of the interface, so they do not follow the installation prefix. */
#pragma once

#define ONCD_CONFIG_DIR "/etc/oncd"
#define ONCD_CONFIG_FILE ONCD_CONFIG_DIR "/oncd.conf"
#define ONCD_DEVICE_POLICY_DIR ONCD_CONFIG_DIR "/policy.d"
#define ONCD_USER_POLICY_DIR ONCD_CONFIG_DIR "/user-policy.d"
#define ONCD_PASSPHRASE_DIR ONCD_CONFIG_DIR "/passphrases.d"
#define ONCD_STATE_DIR "/var/lib/oncd"
#define ONCD_STATE_FILE ONCD_STATE_DIR "/state.json"
#define ONCD_RUNTIME_DIR "/run/oncd"
#define ONCD_PROFILE_DIR "/etc/NetworkManager/system-connections"
#define ONCD_RUNTIME_PROFILE_DIR "/run/NetworkManager/system-connections"
#define ONCD_NETPLAN_DIR "/etc/netplan"
#define ONCD_CREDENTIAL_DIR "/etc/pki/oncd"
#define ONCD_CHARON_DIR "/etc/ipsec.d/oncd"
#define ONCD_OPENVPN_DIR "/etc/openvpn/oncd"
#define ONCD_CREDENTIAL_DIRS ONCD_CREDENTIAL_DIR, ONCD_CHARON_DIR, ONCD_OPENVPN_DIR
#define ONCD_VPN_SERVICE_DIR "/usr/lib/NetworkManager/VPN"

#define ONCD_BUS_NAME "org.oncd.Onc1"
#define ONCD_BUS_PATH "/org/oncd/Onc1"
#define ONCD_BUS_INTERFACE "org.oncd.Onc1.Manager"
