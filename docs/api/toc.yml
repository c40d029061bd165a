- name: API
  href: ../../artifacts/reference/metadata/
