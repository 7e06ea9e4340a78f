# eap-config and .mobileconfig.
