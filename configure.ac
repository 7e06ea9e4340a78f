AC_PREREQ([2.69])
AC_INIT([oncd], [0.1.0])
AC_CONFIG_SRCDIR([daemon/base/finding.c])
AC_CONFIG_AUX_DIR([autotools])
AC_CONFIG_MACRO_DIRS([m4])
AC_CONFIG_HEADERS([config.h])
AM_INIT_AUTOMAKE([1.16 foreign subdir-objects no-dist-gzip dist-xz tar-ustar -Wall -Wno-portability])
AM_SILENT_RULES([yes])

AC_USE_SYSTEM_EXTENSIONS
AC_SYS_LARGEFILE
AC_PROG_CC
AC_PROG_SED
AC_PROG_AWK
AC_REQUIRE_AUX_FILE([tap-driver.sh])
AM_PROG_AR
LT_INIT([disable-static])
AM_GNU_GETTEXT([external])
AM_GNU_GETTEXT_REQUIRE_VERSION([0.19.8])
AC_DEFINE([GETTEXT_PACKAGE], ["oncd"], [The gettext domain])

PKG_CHECK_MODULES([ONCD], [glib-2.0 >= 2.74 gio-unix-2.0 gmodule-no-export-2.0 libnm >= 1.42
                           gnutls >= 3.7 jansson >= 2.14 libsystemd >= 252 zlib])
dnl Neither of these is linked into the daemon.
PKG_CHECK_MODULES([CONVERT], [libplist-2.0 >= 2.2 libxml-2.0 >= 2.9])
PKG_CHECK_MODULES([ENROLLER], [libcrypto >= 3.0 libcurl >= 7.85])
dnl Debian 13's pam.pc requires a package that libpam0g-dev does not depend on.
AC_CHECK_LIB([pam], [pam_get_item], [AC_SUBST([PAM_LIBS], [-lpam])],
  [AC_MSG_ERROR([the development files of PAM are missing])])
PKG_INSTALLDIR

AC_ARG_ENABLE([dialog],
  [AS_HELP_STRING([--disable-dialog], [leave out the import dialog, which needs GTK 4 and libadwaita])],
  [], [enable_dialog=auto])
AS_IF([test "$enable_dialog" != no],
  [PKG_CHECK_MODULES([DIALOG], [gtk4 >= 4.8 libadwaita-1 >= 1.2], [enable_dialog=yes],
    [AS_IF([test "$enable_dialog" = yes], [AC_MSG_ERROR([$DIALOG_PKG_ERRORS])], [enable_dialog=no])])])
AM_CONDITIONAL([WITH_DIALOG], [test "$enable_dialog" = yes])

AC_ARG_ENABLE([werror], [AS_HELP_STRING([--enable-werror], [make compiler warnings errors])])
AS_IF([test "$enable_werror" = yes], [AC_SUBST([WERROR_CFLAGS], [-Werror])])

AC_ARG_ENABLE([sanitizers], [AS_HELP_STRING([--enable-sanitizers], [build with ASan and UBSan])])
AS_IF([test "$enable_sanitizers" = yes],
  [AC_SUBST([SANITIZER_FLAGS],
    ["-fsanitize=address,undefined -fno-sanitize-recover=all -fno-omit-frame-pointer"])])

AC_ARG_ENABLE([wiping-free],
  [AS_HELP_STRING([--disable-wiping-free],
    [do not replace the C library's free() and realloc(); secrets may then linger in freed memory])])
AS_IF([test "$enable_wiping_free" != no],
  [AC_DEFINE([WITH_WIPING_FREE], [1], [Whether the daemon wipes every block as it is freed])])

AC_ARG_WITH([systemdsystemunitdir],
  [AS_HELP_STRING([--with-systemdsystemunitdir=DIR], [where system units go @<:@PREFIX/lib/systemd/system@:>@])],
  [], [with_systemdsystemunitdir='${prefix}/lib/systemd/system'])
AC_SUBST([systemdsystemunitdir], [$with_systemdsystemunitdir])

AC_CONFIG_FILES([Makefile po/Makefile.in])
AC_OUTPUT
