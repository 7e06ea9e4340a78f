liboncd_la_SOURCES += \
	daemon/pki/certificate.c daemon/pki/certificate.h \
	daemon/pki/pbmac1.c \
	daemon/pki/pkcs12-write.c \
	daemon/pki/pkcs12.c \
	daemon/pki/stand-in.c \
	daemon/pki/store.c daemon/pki/store.h \
	daemon/pki/token.c daemon/pki/token.h \
	daemon/pki/x509.c daemon/pki/x509.h
