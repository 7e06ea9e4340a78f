liboncd_la_SOURCES += \
	daemon/onc/base.c daemon/onc/base.h \
	daemon/onc/check.c daemon/onc/check.h \
	daemon/onc/document.c daemon/onc/document.h \
	daemon/onc/entries.c \
	daemon/onc/envelope.c daemon/onc/envelope.h \
	daemon/onc/file.c daemon/onc/file.h \
	daemon/onc/finding.c daemon/onc/finding.h \
	daemon/onc/json-fast.c daemon/onc/json-fast.h \
	daemon/onc/json-schema.c \
	daemon/onc/names.c \
	daemon/onc/parser.c \
	daemon/onc/references.c \
	daemon/onc/report.c \
	daemon/onc/rules.c \
	daemon/onc/schema.c daemon/onc/schema.h \
	daemon/onc/spelling.c daemon/onc/spelling.h \
	daemon/onc/table-cellular.c \
	daemon/onc/table-document.c \
	daemon/onc/table-eap.c \
	daemon/onc/table-network.c \
	daemon/onc/table-vpn.c \
	daemon/onc/tables.h \
	daemon/onc/text.c daemon/onc/text.h \
	daemon/onc/types.h \
	daemon/onc/value.c
