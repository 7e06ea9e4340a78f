---
- name: Check that oncd would read each file
  ansible.builtin.assert:
    that:
      - item.src | basename is match('([^.].*[.](onc|vcj)|manifest)$')
      - item.user is match('([^./][^/]*)?$')
      - oncd_files | selectattr('path', 'eq', item.path) | list | length == 1
    fail_msg: >-
      {{ item.path }}: name a policy file NAME.onc, give a plain user name, and list it only once
    quiet: true
  loop: "{{ oncd_files }}"
  loop_control:
    label: "{{ item.path }}"

# These come first because they bear on what is valid.
- name: Write the settings
  ansible.builtin.template:
    src: oncd.conf.j2
    dest: /etc/oncd/oncd.conf
    owner: root
    group: root
    mode: "0644"
  when: oncd_settings | length > 0

- name: Validate every file before any is pushed
  ansible.builtin.import_tasks: validate.yml

- name: Push the files
  ansible.builtin.import_tasks: push.yml

- name: Apply them
  when: not ansible_check_mode
  block:
    # It fails, printing the findings, if oncd has refused anything.
    - name: Wait until NetworkManager holds the result
      ansible.builtin.command: oncctl reload
      changed_when: false

    - name: Read the status
      ansible.builtin.command: oncctl status --json
      register: oncd_status_command
      changed_when: false

    - name: Keep the status for later tasks
      ansible.builtin.set_fact:
        oncd_status: "{{ oncd_status_command.stdout | from_json }}"

- name: Assert health
  ansible.builtin.import_tasks: health.yml
  when: oncd_assert_health | bool and not ansible_check_mode
