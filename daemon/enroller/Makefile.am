# All but main() is a library, which the unit tests and the fuzz targets link too.
EXTRA_LTLIBRARIES = libenroller.la
CLEANFILES += libenroller.la
libenroller_la_SOURCES = \
	daemon/enroller/bundle.c daemon/enroller/bundle.h \
	daemon/enroller/command.c \
	daemon/enroller/enrol.c daemon/enroller/enrol.h \
	daemon/enroller/error.c daemon/enroller/error.h \
	daemon/enroller/est.c \
	daemon/enroller/exchange.h \
	daemon/enroller/folder.c daemon/enroller/folder.h \
	daemon/enroller/http.c daemon/enroller/http.h \
	daemon/enroller/job.c daemon/enroller/job.h \
	daemon/enroller/key.c daemon/enroller/key.h \
	daemon/enroller/protocol.h \
	daemon/enroller/request.c daemon/enroller/request.h \
	daemon/enroller/scep-message.c daemon/enroller/scep-message.h \
	daemon/enroller/scep.c \
	daemon/enroller/token.c daemon/enroller/token.h \
	daemon/enroller/tpm.c daemon/enroller/tpm.h \
	daemon/enroller/verify.c daemon/enroller/verify.h
libenroller_la_CPPFLAGS = $(AM_CPPFLAGS) $(ENROLLER_CFLAGS)
enroller_ldadd = libenroller.la $(LDADD) $(ENROLLER_LIBS)

libexec_PROGRAMS += oncd-enroller
oncd_enroller_SOURCES = daemon/enroller/main.c
oncd_enroller_LDADD = $(enroller_ldadd)

TESTS += tests/unit/test-enroller
tests_unit_test_enroller_LDADD = $(enroller_ldadd)

enroller_fuzzers = tests/fuzz/fuzz-est tests/fuzz/fuzz-scep
$(enroller_fuzzers): libenroller.la
$(enroller_fuzzers): private fuzz_ldadd = $(ENROLLER_CFLAGS) .libs/libenroller.a $(ENROLLER_LIBS)
