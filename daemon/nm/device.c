#include "nm/device.h"

static char *
read_address(OncdNm *nm, const char *path)
{
    static const char *const names[] = {"PermHwAddress", "HwAddress"};
    g_autoptr(GVariant) wired = oncd_bus_get_properties(
        oncd_nm_bus(nm), ONCD_NM_OBJECT(path, NM_DBUS_INTERFACE_DEVICE_WIRED));
    const char *address;

    for (gsize i = 0; wired && i < G_N_ELEMENTS(names); i++) {
        if (g_variant_lookup(wired, names[i], "&s", &address) && *address)
            return g_strdup(address);
    }
    return NULL;
}

const char **
oncd_devices_list(OncdNm *nm)
{
    GVariant *list = oncd_nm_property(nm, "Devices");

    return list ? g_variant_get_objv(list, NULL) : g_new0(const char *, 1);
}

OncdDevice *
oncd_device_read(OncdNm *nm, const char *path)
{
    g_autoptr(GVariant) properties =
        oncd_bus_get_properties(oncd_nm_bus(nm), ONCD_NM_OBJECT(path, NM_DBUS_INTERFACE_DEVICE));
    g_autoptr(OncdDevice) device = g_new0(OncdDevice, 1);
    guint32 type, state;

    if (!properties || !g_variant_lookup(properties, "DeviceType", "u", &type) ||
        !g_variant_lookup(properties, "State", "u", &state) ||
        !g_variant_lookup(properties, "Interface", "s", &device->interface) ||
        !g_variant_lookup(properties, "Autoconnect", "b", &device->autoconnect) ||
        !g_variant_lookup(properties, "ActiveConnection", "o", &device->active) ||
        !g_variant_lookup(properties, "Ip4Config", "o", &device->ip4_config) ||
        !g_variant_lookup(properties, "AvailableConnections", "^ao", &device->available))
        return NULL;
    device->path = g_strdup(path);
    device->state = state;
    device->link = type == NM_DEVICE_TYPE_WIFI ? ONCD_LINK_WIFI : ONCD_LINK_OTHER;
    if (type == NM_DEVICE_TYPE_ETHERNET || type == NM_DEVICE_TYPE_VETH) {
        device->link = ONCD_LINK_ETHERNET;
        device->address = read_address(nm, path);
    }
    return g_steal_pointer(&device);
}

void
oncd_device_free(OncdDevice *device)
{
    g_free(device->path);
    g_free(device->interface);
    g_free(device->address);
    g_free(device->active);
    g_free(device->ip4_config);
    g_strfreev(device->available);
    g_free(device);
}

gboolean
oncd_device_offers(const OncdDevice *device, const char *profile)
{
    return device && profile && g_strv_contains((const char *const *) device->available, profile);
}

gboolean
oncd_device_has_ipv4(OncdNm *nm, const OncdDevice *device)
{
    g_autoptr(GVariant) config = oncd_bus_get_properties(
        oncd_nm_bus(nm), ONCD_NM_OBJECT(device->ip4_config, NM_DBUS_INTERFACE_IP4_CONFIG));
    g_autoptr(GVariant) addresses =
        config ? g_variant_lookup_value(config, "AddressData", G_VARIANT_TYPE("aa{sv}")) : NULL;

    return addresses && g_variant_n_children(addresses) > 0;
}
