oncd_SOURCES += \
	daemon/links/bids.c daemon/links/bids.h \
	daemon/links/contest.c daemon/links/contest.h \
	daemon/links/device.c daemon/links/device.h \
	daemon/links/links.c \
	daemon/links/listener.c daemon/links/listener.h \
	daemon/links/stand-in.c daemon/links/stand-in.h \
	daemon/links/standing.c daemon/links/standing.h
