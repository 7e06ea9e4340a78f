/* Mobile broadband and its access point names. */
#include "onc/tables.h"

/* The formatter would run the words of a field together. */
/* clang-format off */

static const OncField apn_fields[] = {
    RECOMMENDED,
    STRING("AccessPointName", "The APN itself."
           LABEL("Access point name (APN)"),
           .flags = BASIC | REQUIRED),
    STRING("Id", "The name by which this file refers to the APN."
           LABEL("Identifier")
           HELP("The name by which this file refers to the APN."),
           .flags = NOT_EMPTY | FIXED),
    STRING("Name", "A label for people."
           LABEL("Name")
           HELP("The name that users see.")),
    STRING("LocalizedName", "The label in another language."
           LABEL("Translated name")),
    STRING("Language", "The two-letter code of that language."
           LABEL("Language")
           HELP("The two-letter code of the translated name's language.")),
    STRING("Username", "The user name that the carrier asks for."
           LABEL("User name"),
           .flags = BASIC),
    STRING("Password", "The password that the carrier asks for."
           LABEL("Password"),
           .flags = BASIC | SECRET),
    STRING("Authentication", "How they are sent; empty is automatic."
           LABEL("Sign-in method")
           HELP("Empty is automatic."),
           .flags = OPEN, .values = ONE_OF("", "CHAP", "PAP")),
    STRING("IpType", "The address families; empty is automatic."
           LABEL("Address family")
           CHOICE("", "Automatic")
           CHOICE("IPv4orIPv6", "IPv4 or IPv6"),
           .values = ONE_OF("", "IPv4", "IPv6", "IPv4orIPv6")),
    STRING("ApnTypes", "What the APN is for."
           LABEL("Used for")
           CHOICE("Attach", "Attaching to the network")
           CHOICE("Default", "Internet")
           CHOICE("Tether", "Hotspot"),
           .flags = ARRAY | NOT_EMPTY, .values = ONE_OF("Attach", "Default", "Tether")),
    STRING("Source", "Where the APN came from."
           LABEL("Comes from")
           CHOICE("", "Unknown")
           CHOICE("Admin", "Administrator")
           CHOICE("Modb", "Carrier database")
           CHOICE("Ui", "User"),
           .values = ONE_OF("", "Admin", "Modb", "Modem", "Ui")),
    STRING("Attach", "Marks an APN for attaching. Prefer ApnTypes."
           LABEL("For attaching (older form)"),
           .flags = DEPRECATED),
    STRING("State", "Whether the APN is switched on."
           LABEL("State")
           HELP("Enabled or Disabled."),
           .flags = OPEN, .values = ONE_OF("Disabled", "Enabled")),
    {0},
};
const OncType onc_type_apn = {"APN", apn_fields};

static const OncField cellular_fields[] = {
    RECOMMENDED,
    AUTO_CONNECT,
    BOOLEAN("AllowRoaming", "Use data on other carriers' networks."
            LABEL("Allow roaming")
            HELP("Uses data on other carriers' networks."),
            .flags = BASIC),
    OBJECT("APN", onc_type_apn, "The APN to use."
           LABEL("Access point"),
           .flags = BASIC),
    OBJECT("APNList", onc_type_apn, "The APNs that are on offer."
           LABEL("APNs on offer"),
           .flags = ARRAY),
    OBJECT("CustomAPNList", onc_type_apn, "APNs to use in place of the carrier's."
           LABEL("Custom APNs")
           HELP("They replace the carrier's."),
           .flags = ARRAY),
    STRING("AdminAssignedAPNIds", "The Ids, in AdminAPNList, of APNs that replace CustomAPNList."
           LABEL("Assigned APNs")
           HELP("The identifiers of APNs in this file."),
           .flags = ARRAY),
    STRING("ActivationType", "How the subscription is activated."
           LABEL("Kind of activation")),
    STRING("ICCID", "The number of the SIM that the settings are for."
           LABEL("SIM number (ICCID)")
           HELP("Limits the settings to this SIM.")),
    STRING("MDN", "The telephone number."
           LABEL("Telephone number")),
    STRING("SMDPAddress", "The activation code of an eSIM at an SM-DP+ server."
           LABEL("eSIM activation code (SM-DP+)"),
           .flags = SECRET),
    STRING("SMDSAddress", "The activation code of an eSIM at an SM-DS server."
           LABEL("eSIM activation code (SM-DS)"),
           .flags = SECRET),
    STATE("ActivationState", STRING),
    STATE("EID", STRING),
    STATE("ESN", STRING),
    STATE("Family", STRING),
    STATE("FirmwareRevision", STRING),
    STATE_OBJECT("FoundNetworks", ARRAY),
    STATE("HardwareRevision", STRING),
    STATE_OBJECT("HomeProvider", 0),
    STATE("IMEI", STRING),
    STATE("IMSI", STRING),
    OBJECT("LastConnectedAttachApnProperty", onc_type_apn, NULL, .flags = READ_ONLY),
    OBJECT("LastConnectedDefaultApnProperty", onc_type_apn, NULL, .flags = READ_ONLY),
    OBJECT("LastGoodAPN", onc_type_apn, NULL, .flags = READ_ONLY),
    STATE("Manufacturer", STRING),
    STATE("MEID", STRING),
    STATE("MIN", STRING),
    STATE("ModelID", STRING),
    STATE("NetworkTechnology", STRING),
    STATE_OBJECT("PaymentPortal", 0),
    STATE("RoamingState", STRING),
    STATE("Scanning", BOOLEAN),
    STATE_OBJECT("ServingOperator", 0),
    STATE("SignalStrength", INTEGER),
    STATE_OBJECT("SIMLockStatus", 0),
    STATE("SIMPresent", BOOLEAN),
    STATE("SupportNetworkScan", BOOLEAN),
    {0},
};
const OncType onc_type_cellular = {"Cellular", cellular_fields};
