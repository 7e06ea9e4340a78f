liboncd_la_SOURCES += \
	daemon/system/facts.c daemon/system/facts.h \
	daemon/system/nm-config.c daemon/system/nm-config.h \
	daemon/system/signs.c daemon/system/signs.h \
	daemon/system/supplicant.c \
	daemon/system/vpn.c
