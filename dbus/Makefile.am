dbuspolicydir = $(datadir)/dbus-1/system.d
dist_dbuspolicy_DATA = dbus/org.oncd.Onc1.conf
dbusservicedir = $(datadir)/dbus-1/system-services
dbusservice_DATA = dbus/org.oncd.Onc1.service
EXTRA_DIST += dbus/org.oncd.Onc1.service.in
CLEANFILES += dbus/org.oncd.Onc1.service

dbus/org.oncd.Onc1.service: dbus/org.oncd.Onc1.service.in Makefile
	$(SUBSTITUTE)

dbusinterfacedir = $(datadir)/dbus-1/interfaces
dist_dbusinterface_DATA = dbus/org.oncd.Onc1.Manager.xml
