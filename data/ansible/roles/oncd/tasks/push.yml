---
- name: Install the passphrases
  ansible.builtin.copy:
    content: "{{ oncd_policy[item.index].passphrase }}\n"
    dest: /etc/oncd/passphrases.d/ansible:{{ item.key }}
    owner: root
    group: root
    mode: "0600"
  diff: false
  no_log: true
  loop: "{{ oncd_present | selectattr('encrypted') | list }}"

- name: Make the folders of single users
  ansible.builtin.file:
    path: /etc/oncd/user-policy.d/{{ item }}
    state: directory
    owner: root
    group: root
    mode: "0755"
  loop: "{{ oncd_present | map(attribute='user') | select | unique | list }}"

# A diff would show the secrets in them.
- name: Install the policy files
  ansible.builtin.copy:
    src: "{{ item.src }}"
    dest: /etc/oncd/{{ item.path }}
    owner: root
    group: root
    mode: "0600"
  diff: false
  loop: "{{ oncd_present }}"
  loop_control:
    label: "{{ item.path }}"

- name: List what is installed
  ansible.builtin.find:
    paths: [/etc/oncd/policy.d, /etc/oncd/user-policy.d, /etc/oncd/passphrases.d]
    patterns: ["*.onc", "*.vcj", manifest]
    file_type: any
    recurse: true
    depth: 2
  register: oncd_found

- name: Remove what is no longer wanted
  ansible.builtin.file:
    path: /etc/oncd/{{ item }}
    state: absent
  loop: "{{ (installed | intersect(named) + unlisted) | unique | sort }}"
  vars:
    installed: "{{ oncd_found.files | map(attribute='path') | map('relpath', '/etc/oncd') | list }}"
    kept: >-
      {{ oncd_present | map(attribute='path') | list
         + oncd_present | selectattr('encrypted') | map(attribute='key')
           | map('regex_replace', '^', 'passphrases.d/ansible:') | list }}
    named: >-
      {{ (oncd_files | map(attribute='path') | list
          + oncd_files | map(attribute='key') | map('regex_replace', '^', 'passphrases.d/ansible:')
            | list) | difference(kept) }}
    unlisted: >-
      {{ installed | select('match', '((user-)?policy[.]d/|passphrases[.]d/ansible:).*[.]onc$')
         | difference(kept) if oncd_exclusive | bool else [] }}
