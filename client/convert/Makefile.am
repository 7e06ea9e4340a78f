# The daemon names files of other formats, and only the clients convert them.
liboncd_la_SOURCES += daemon/onc/foreign.c daemon/onc/foreign.h

noinst_LTLIBRARIES = libconvert.la
libconvert_la_SOURCES = \
	client/convert/convert.c client/convert/convert.h \
	client/convert/converter-private.h \
	client/convert/converter.c client/convert/converter.h \
	client/convert/credentials.c \
	client/convert/lines.c client/convert/lines.h \
	client/convert/ovpn-credentials.c \
	client/convert/ovpn-options.c \
	client/convert/ovpn-parser.c \
	client/convert/ovpn-routes.c \
	client/convert/ovpn.c client/convert/ovpn.h \
	client/convert/wg-quick.c
libconvert_la_CPPFLAGS = $(AM_CPPFLAGS) $(CONVERT_CFLAGS)
libconvert_la_LIBADD = $(CONVERT_LIBS)

include client/convert/profiles/Makefile.am

convert_fuzzers = $(addprefix tests/fuzz/fuzz-,eap_config mobileconfig ovpn wg_quick)
$(convert_fuzzers): libconvert.la
$(convert_fuzzers): private fuzz_ldadd = .libs/libconvert.a $(CONVERT_LIBS)
