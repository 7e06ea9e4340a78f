liboncd_la_SOURCES += \
	plugins/oncd-export.h \
	plugins/common/common.h \
	plugins/common/credentials.c \
	plugins/common/eap-describe.c \
	plugins/common/eap-server.c \
	plugins/common/eap-supplicant.c \
	plugins/common/eap.c plugins/common/eap.h \
	plugins/common/export-diff.c \
	plugins/common/export-files.c \
	plugins/common/export-private.h \
	plugins/common/export.c plugins/common/export.h \
	plugins/common/general.c \
	plugins/common/ip-describe.c \
	plugins/common/ip.c \
	plugins/common/pac.c \
	plugins/common/prefix.c plugins/common/prefix.h \
	plugins/common/proxy.c plugins/common/proxy.h \
	plugins/common/registry.c plugins/common/registry.h \
	plugins/common/text.c \
	plugins/common/vpn-routes.c \
	plugins/common/vpn.c plugins/common/vpn.h

pkginclude_HEADERS = plugins/oncd-plugin.h plugins/oncd-export.h
baseincludedir = $(pkgincludedir)/base
baseinclude_HEADERS = daemon/base/base.h daemon/base/finding.h
oncincludedir = $(pkgincludedir)/onc
oncinclude_HEADERS = daemon/onc/schema.h plugins/compat/base.h plugins/compat/finding.h
pkiincludedir = $(pkgincludedir)/pki
pkiinclude_HEADERS = daemon/pki/certificate.h
pkgconfig_DATA = plugins/oncd.pc
EXTRA_DIST += plugins/oncd.pc.in
CLEANFILES += plugins/oncd.pc

plugins/oncd.pc: plugins/oncd.pc.in Makefile
	$(SUBSTITUTE)

pkglib_LTLIBRARIES += plugin-cellular.la plugin-ethernet.la plugin-unsupported.la plugin-wifi.la
plugin_cellular_la_SOURCES = plugins/cellular/cellular.c
plugin_cellular_la_LDFLAGS = $(plugin_link_flags)
plugin_ethernet_la_SOURCES = plugins/ethernet/ethernet.c
plugin_ethernet_la_LDFLAGS = $(plugin_link_flags)
plugin_unsupported_la_SOURCES = plugins/unsupported/unsupported.c
plugin_unsupported_la_LDFLAGS = $(plugin_link_flags)
plugin_wifi_la_SOURCES = plugins/wifi/iwd.c plugins/wifi/iwd.h plugins/wifi/wifi.c
plugin_wifi_la_LDFLAGS = $(plugin_link_flags)

pkglib_LTLIBRARIES += plugin-openvpn.la
plugin_openvpn_la_SOURCES = \
	plugins/openvpn/checks.c \
	plugins/openvpn/ciphers.c \
	plugins/openvpn/describe.c \
	plugins/openvpn/keys.c \
	plugins/openvpn/log-signs.c \
	plugins/openvpn/openvpn.c plugins/openvpn/openvpn.h \
	plugins/openvpn/remotes.c
plugin_openvpn_la_LDFLAGS = $(plugin_link_flags)

pkglib_LTLIBRARIES += plugin-ipsec.la
plugin_ipsec_la_SOURCES = \
	plugins/ipsec/ikev1.c \
	plugins/ipsec/ikev2.c \
	plugins/ipsec/ipsec.c plugins/ipsec/ipsec.h \
	plugins/ipsec/l2tp.c \
	plugins/ipsec/log-signs.c \
	plugins/ipsec/proposals.c
plugin_ipsec_la_LDFLAGS = $(plugin_link_flags)

pkglib_LTLIBRARIES += plugin-wireguard.la
plugin_wireguard_la_SOURCES = \
	plugins/wireguard/describe.c \
	plugins/wireguard/key.c \
	plugins/wireguard/wireguard.c plugins/wireguard/wireguard.h
plugin_wireguard_la_LDFLAGS = $(plugin_link_flags)

pkglib_LTLIBRARIES += plugin-openconnect.la
plugin_openconnect_la_SOURCES = \
	plugins/openconnect/describe.c \
	plugins/openconnect/openconnect.c plugins/openconnect/openconnect.h \
	plugins/openconnect/schema.c
plugin_openconnect_la_LDFLAGS = $(plugin_link_flags)

TESTS += tests/unit/test-openconnect
tests_unit_test_openconnect_LDADD = libvpn-preview.la $(preview_ldadd)
