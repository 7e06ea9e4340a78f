---
# oncd_policy as tasks may print it. `path` starts at /etc/oncd, `key` is the same as one file name,
# and `index` leads back to the passphrase.
oncd_files: >-
  {%- set files = [] -%}
  {%- for entry in oncd_policy -%}
    {%- set for_users = 'user' in entry or entry.scope | default('device') == 'user' -%}
    {%- set folder = 'user-policy.d' if for_users else 'policy.d' -%}
    {%- set path = [folder, entry.user | default(''), entry.src | basename] | select | join('/') -%}
    {%- set _ = files.append({
          'src': entry.src, 'path': path, 'key': path | replace('/', ':'), 'index': loop.index0,
          'kind': 'user-policy' if for_users else 'device-policy',
          'user': entry.user | default(''), 'encrypted': 'passphrase' in entry,
          'present': entry.state | default('present') == 'present'}) -%}
  {%- endfor -%}
  {{ files }}
oncd_present: "{{ oncd_files | selectattr('present') | list }}"
