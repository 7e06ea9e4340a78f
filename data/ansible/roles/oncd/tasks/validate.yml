---
# This runs on the host, whose VPN plugins and settings decide what is valid. It changes nothing that
# lasts, so it runs in check mode too.
- name: Validate on the host
  check_mode: false
  diff: false
  block:
    - name: Make a private folder in memory
      ansible.builtin.tempfile:
        state: directory
        path: /run
        prefix: oncd-ansible.
      register: oncd_scratch
      changed_when: false

    - name: Copy the files there
      ansible.builtin.copy:
        src: "{{ item.src }}"
        dest: "{{ oncd_scratch.path }}/{{ item.key }}"
        mode: "0600"
      changed_when: false
      loop: "{{ oncd_present | selectattr('path', 'search', '[.]onc$') | list }}"
      loop_control:
        label: "{{ item.path }}"

    # A passphrase goes through a file, as Ansible shows and logs a command's standard input.
    - name: Copy their passphrases there
      ansible.builtin.copy:
        content: "{{ oncd_policy[item.index].passphrase }}\n"
        dest: "{{ oncd_scratch.path }}/{{ item.key }}.passphrase"
        mode: "0600"
      changed_when: false
      no_log: true
      loop: "{{ oncd_present | selectattr('encrypted') | list }}"

    - name: Run oncctl validate
      ansible.builtin.command:
        argv: >-
          {{ ['oncctl', 'validate', '--as', item.kind]
             + (['--strict'] if oncd_strict | bool else [])
             + (['--passphrase-file', item.key ~ '.passphrase'] if item.encrypted else [])
             + [item.key] }}
        chdir: "{{ oncd_scratch.path }}"
      changed_when: false
      loop: "{{ oncd_present | selectattr('path', 'search', '[.]onc$') | list }}"
      loop_control:
        label: "{{ item.path }}"

  always:
    - name: Remove the private folder
      ansible.builtin.file:
        path: "{{ oncd_scratch.path }}"
        state: absent
      changed_when: false
      when: oncd_scratch.path is defined
