# `make docs` builds the manual in site/. docs/hooks.py makes the menu from docs/index.md.
site_name: Wearcast
site_description: Condition monitoring and prognostics for a fleet of machines
use_directory_urls: false  # so that the site can be read straight from the disk
exclude_docs: |
  hooks.py
  __pycache__/
hooks: [docs/hooks.py]
watch: [core, CONTRIBUTING.md]

theme:
  name: material
  font: false  # the theme's own fonts come from another site
  palette: {primary: blue grey}
  features: [content.code.copy, navigation.footer, navigation.indexes, navigation.top]
extra_css: [site.css]

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [core, services]
          options:
            docstring_style: numpy
            docstring_section_style: list
            filters: public
            inherited_members: true
            show_root_heading: true
            show_root_full_path: false
            show_labels: false
            line_length: 90
            show_source: false
            show_bases: false
            separate_signature: true
            merge_init_into_class: true

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      toc_depth: 3
      slugify: !!python/object/apply:pymdownx.slugs.slugify {kwds: {case: lower}}  # as GitHub does

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn
