---
# See meta/argument_specs.yml.
oncd_policy: []
oncd_settings: {}
oncd_strict: false
oncd_exclusive: false
oncd_assert_health: false
oncd_health_days: 30
oncd_health_device_only: false
oncd_health_wait: 60
