---
argument_specs:
  main:
    short_description: Check ONC policy, push it to oncd and wait for the result
    options:
      oncd_policy:
        description: The policy files.
        type: list
        elements: dict
        options:
          src:
            description: A .onc file on the controller, a voucher (.vcj) or a signed manifest.
            type: str
            required: true
          scope:
            description: Whether it is device policy or user policy.
            choices: [device, user]
            default: device
          user:
            description: The one user whose policy it is. This implies the scope "user".
            type: str
          passphrase:
            description: The passphrase of an encrypted file.
            type: str
            no_log: true
          state:
            description: With "absent" the file of this name is taken away, and its networks go.
            choices: [present, absent]
            default: present
      oncd_settings:
        description: The groups of oncd.conf, each with its keys. If empty, the file is left alone.
        type: dict
      oncd_strict:
        description: Whether a warning fails the host too.
        type: bool
      oncd_exclusive:
        description: Whether to take away the .onc files that oncd_policy does not list.
        type: bool
      oncd_assert_health:
        description: Whether to fail the host at the end if "oncctl check" finds a problem.
        type: bool
      oncd_health_days: &days
        description: A certificate that expires within this many days is a problem.
        type: int
      oncd_health_device_only: &device_only
        description: Whether to leave out the problems of single users.
        type: bool
      oncd_health_wait: &wait
        description: About how many seconds to wait for networks that are still connecting.
        type: int
  health:
    short_description: Fail the host if "oncctl check" finds a problem, and push nothing
    options:
      oncd_health_days: *days
      oncd_health_device_only: *device_only
      oncd_health_wait: *wait
