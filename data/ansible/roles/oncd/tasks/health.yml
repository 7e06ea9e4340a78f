---
# Until an attempt ends, a bad push has no failure yet, and a mended network still has its old one.
- name: Wait for the networks that are connecting
  ansible.builtin.command: oncctl status --json
  register: oncd_settling
  until: >-
    oncd_settling.rc != 0 or oncd_settling.attempts | default(1) * 2 > oncd_health_wait | int
    or (oncd_settling.stdout | from_json).networks
       | selectattr('connection.state', 'eq', 'connecting') | list | length == 0
  retries: "{{ oncd_health_wait | int // 2 + 2 }}"
  delay: 2
  check_mode: false
  changed_when: false
  failed_when: false

- name: Run oncctl check
  ansible.builtin.command:
    argv: >-
      {{ ['oncctl', 'check', '--json', '--days', oncd_health_days | string]
         + (['--device-only'] if oncd_health_device_only | bool else []) }}
  register: oncd_health_command
  check_mode: false
  changed_when: false
  failed_when: oncd_health_command.rc not in [0, 1] or not oncd_health_command.stdout

- name: Keep the report for later tasks
  ansible.builtin.set_fact:
    oncd_health: "{{ oncd_health_command.stdout | from_json }}"

- name: Fail if the host has a problem
  ansible.builtin.fail:
    msg: "{{ oncd_health.problems | map(attribute='message') | list }}"
  when: not oncd_health.healthy
