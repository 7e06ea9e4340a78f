oncd_SOURCES += \
	daemon/tunnels/kernel-routes.c daemon/tunnels/kernel-routes.h \
	daemon/tunnels/tunnel-routes.c \
	daemon/tunnels/vpn-needs.c daemon/tunnels/vpn-needs.h
