---
# See meta/argument_specs.yml.
oncd_policy: []
oncd_settings: {}
oncd_strict: false
oncd_exclusive: false
