# eap-config and .mobileconfig.
libconvert_la_SOURCES += \
	client/convert/profiles/apple-ipsec.c \
	client/convert/profiles/apple-link.c \
	client/convert/profiles/apple-scep.c \
	client/convert/profiles/apple-signature.c \
	client/convert/profiles/apple-vpn.c \
	client/convert/profiles/apple.h \
	client/convert/profiles/eap-config.c \
	client/convert/profiles/mobileconfig.c \
	client/convert/profiles/plist.c \
	client/convert/profiles/profile.c \
	client/convert/profiles/profile.h \
	client/convert/profiles/source.c \
	client/convert/profiles/source.h \
	client/convert/profiles/xml.c
