oncd_SOURCES += \
	daemon/tunnels/kernel-routes.c daemon/tunnels/kernel-routes.h \
	daemon/tunnels/lookup-filter.c daemon/tunnels/lookup-filter.h \
	daemon/tunnels/name-servers.c \
	daemon/tunnels/pushed.c \
	daemon/tunnels/tunnel-routes.c \
	daemon/tunnels/tunnel.h \
	daemon/tunnels/tunnels.c \
	daemon/tunnels/vpn-needs.c daemon/tunnels/vpn-needs.h
