<?xml version="1.0" encoding="UTF-8"?>
<!DOCTYPE node PUBLIC "-//freedesktop//DTD D-BUS Object Introspection 1.0//EN"
  "http://www.freedesktop.org/standards/dbus/1.0/introspect.dtd">
<node name="/org/oncd/Onc1">
  <!--
      org.oncd.Onc1.Manager:
      @short_description: Provisions NetworkManager from Open Network Configuration

      The service org.oncd.Onc1 is on the system bus, and starts when it is called. Root may call
      everything; for others, each method names its polkit action. Every string that a method
      returns is JSON, never holds a secret, and may gain members in later versions.

      Errors are org.freedesktop.DBus.Error.AccessDenied and InteractiveAuthorizationRequired, and
      org.oncd.Onc1.Error.Failed, Invalid, Limit, Passphrase, NotFound, Busy and Unreachable.
  -->
  <interface name="org.oncd.Onc1.Manager">
    <!--
        GetStatus:
        @status: An object with the arrays "sources", "networks" and "certificates", among others.

        Tells what is installed, and what is wrong. A user sees the device's items and their own.

        Action: org.oncd.read
    -->
    <method name="GetStatus">
      <arg name="status" type="s" direction="out"/>
    </method>

    <!--
        GetSummary:
        @summary: The status without "networks", "certificates" and "certificates_in_use".

        Tells what is wrong, in a reply that stays small however many networks there are.

        Action: org.oncd.read
    -->
    <method name="GetSummary">
      <arg name="summary" type="s" direction="out"/>
    </method>

    <!--
        GetNetwork:
        @guid: The network's GUID.
        @network: The network in ONC's augmented form, with its state, and with secrets masked.

        Tells where each value comes from. It looks among the caller's own networks, then the
        device's, and for root then among other users'. Fails with NotFound.

        Action: org.oncd.read
    -->
    <method name="GetNetwork">
      <arg name="guid" type="s" direction="in"/>
      <arg name="network" type="s" direction="out"/>
    </method>

    <!--
        Reload:

        Reads the settings and the policy, and returns once NetworkManager holds the result. Policy
        that is refused does not make the call fail: the status tells of it.

        Action: org.oncd.reload
    -->
    <method name="Reload"/>

    <!--
        Import:
        @onc: The text of an ONC file.
        @options: "system" (b), "trust-web" (b), "converted" (b), "name" (s), "username" (s), "password" (s) and "passphrase" (s).
        @result: In the form of the status, for this import alone.

        Sets up the file's networks as the caller's own, or with "system" for all users. What is
        refused is in the result's findings. Fails with Passphrase if none fits an encrypted file.

        Action: org.oncd.import-own, or with "system" org.oncd.import-system; with "trust-web" also
        org.oncd.trust-web
    -->
    <method name="Import">
      <arg name="onc" type="s" direction="in"/>
      <arg name="options" type="a{sv}" direction="in"/>
      <arg name="result" type="s" direction="out"/>
    </method>

    <!--
        ImportFile:
        @path: The absolute path of a file that the daemon can see.
        @options: As for Import.
        @result: As for Import.

        Like Import, but the daemon reads the file. Only root may call it.
    -->
    <method name="ImportFile">
      <arg name="path" type="s" direction="in"/>
      <arg name="options" type="a{sv}" direction="in"/>
      <arg name="result" type="s" direction="out"/>
    </method>

    <!--
        Forget:
        @guid: The GUID of an imported network or certificate, or the Id of a provisioning profile.

        Removes it. Fails with NotFound, or with Invalid if it comes from policy.

        Action: org.oncd.import-own, or for an import of all users org.oncd.import-system
    -->
    <method name="Forget">
      <arg name="guid" type="s" direction="in"/>
    </method>

    <!--
        AddCertificate:
        @pkcs12: A certificate with its key, as base64 of PKCS#12 with the empty password.
        @options: "name" (s) is the name by which networks ask for it. "system" (b) makes it the machine's.
        @certificate: Its entry in "client_store" of the status, with the "networks" that use it now.

        Keeps a client certificate for the caller's networks. It replaces one of the same name.

        Action: org.oncd.import-own, or with "system" org.oncd.import-system
    -->
    <method name="AddCertificate">
      <arg name="pkcs12" type="s" direction="in"/>
      <arg name="options" type="a{sv}" direction="in"/>
      <arg name="certificate" type="s" direction="out"/>
    </method>

    <!--
        RemoveCertificate:
        @name: The name of an added certificate, or at least 8 digits of its fingerprint.
        @options: "system" (b) looks among the machine's.
        @certificate: As for AddCertificate, with the "networks" that used it.

        Deletes it with its key. Fails with NotFound.

        Action: org.oncd.import-own, or with "system" org.oncd.import-system
    -->
    <method name="RemoveCertificate">
      <arg name="name" type="s" direction="in"/>
      <arg name="options" type="a{sv}" direction="in"/>
      <arg name="certificate" type="s" direction="out"/>
    </method>

    <!--
        RenewCertificate:
        @id: The Id of a provisioning profile: the caller's own, or else the device's.
        @options: "system" (b) takes the device's, and "user" (s) that user's.
        @profile: Its entry in "provisioning" of the status.

        Requests a new certificate now, and returns once it is installed or the request is pending.
        Fails with NotFound, or with Failed and the reason.

        Action: org.oncd.renew-certificate
    -->
    <method name="RenewCertificate">
      <arg name="id" type="s" direction="in"/>
      <arg name="options" type="a{sv}" direction="in"/>
      <arg name="profile" type="s" direction="out"/>
    </method>

    <!--
        SetCredentials:
        @guid: A network of policy, or an imported 802.1X network.
        @options: "username" (s) and "password" (s) replace those that were given before, so that
                  a call with neither forgets them. "system" (b) stores them for all users.
        @network: The entry of the status for the network that has them.

        Gives a network the user name and password that its file leaves to the user.

        Action: org.oncd.credentials-own, or with "system" org.oncd.credentials-system
    -->
    <method name="SetCredentials">
      <arg name="guid" type="s" direction="in"/>
      <arg name="options" type="a{sv}" direction="in"/>
      <arg name="network" type="s" direction="out"/>
    </method>

    <!--
        SetLoginPassword:
        @user: An account's name, or "" for the caller. Only root may name another.
        @password: The password with which that user logged in.

        Keeps the password in memory until the user's last logout, for networks of user policy whose
        Password is ${PASSWORD}.

        Action: org.oncd.login
    -->
    <method name="SetLoginPassword">
      <arg name="user" type="s" direction="in"/>
      <arg name="password" type="s" direction="in"/>
    </method>

    <!--
        LoginWithToken:
        @token: An OpenToken, which works once.
        @result: An object with "login_id", "login_email" and "until".

        Sets ${LOGIN_ID} and ${LOGIN_EMAIL} for the caller, and applies their policy.

        Action: org.oncd.login
    -->
    <method name="LoginWithToken">
      <arg name="token" type="s" direction="in"/>
      <arg name="result" type="s" direction="out"/>
    </method>

    <!--
        Enroll:
        @voucher: An RFC 8366 voucher, as CMS in DER, PEM or base64.
        @result: An object with "owner" and "manifest", as in the status.

        Makes the voucher's pinned-domain-cert the machine's owner, whose signature all policy then
        needs. Only root may call it.
    -->
    <method name="Enroll">
      <arg name="voucher" type="ay" direction="in"/>
      <arg name="result" type="s" direction="out"/>
    </method>

    <!--
        PinOwner:
        @certificate: One certificate, as PEM or DER.
        @result: As for Enroll.

        Makes the certificate the owner, without a voucher. Only root may call it.
    -->
    <method name="PinOwner">
      <arg name="certificate" type="ay" direction="in"/>
      <arg name="result" type="s" direction="out"/>
    </method>

    <!--
        Unenroll:
        @result: As for Enroll.

        Forgets the owner, so that unsigned policy applies again. Only root may call it.
    -->
    <method name="Unenroll">
      <arg name="result" type="s" direction="out"/>
    </method>

    <!--
        CreateNonce:
        @result: As for Enroll, with "nonce" and, if it is known, the machine's "serial_number".

        Makes a nonce that works in one voucher. Only root may call it.
    -->
    <method name="CreateNonce">
      <arg name="result" type="s" direction="out"/>
    </method>

    <!--
        Changed:

        The status may have changed. The signal carries nothing, since everybody can receive it.
    -->
    <signal name="Changed"/>

    <!--
        Version:

        The daemon's version, such as "0.1.0".
    -->
    <property name="Version" type="s" access="read">
      <annotation name="org.freedesktop.DBus.Property.EmitsChangedSignal" value="const"/>
    </property>
  </interface>
</node>
