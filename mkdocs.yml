site_name: distill
site_dir: build/site
use_directory_urls: false # so that the site can be read from disk
exclude_docs: site_hooks.py
hooks: [docs/site_hooks.py]
theme:
  name: readthedocs
  highlightjs: false # it would be fetched from elsewhere
  navigation_depth: 2
extra_css: [site.css]
validation:
  omitted_files: warn
  anchors: warn
markdown_extensions: [tables, pymdownx.superfences, pymdownx.highlight: { noclasses: true }]
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            extensions: [docs/site_hooks.py:DeclaredOptions]
            show_source: false
            show_root_toc_entry: false
            show_labels: false
            heading_level: 2
            merge_init_into_class: true
            separate_signature: true
            show_signature_annotations: true
            docstring_section_style: list
            # Keyword options have no parameter of their own.
            docstring_options: { warn_unknown_params: false, warn_missing_types: false }
nav:
  - Overview: index.md
  - Worked examples:
      - paper.md
      - lab.md
      - hardware.md
      - first_steps.md
  - How to:
      - running.md
      - results.md
      - machine.md
      - design.md
      - recipes.md
      - files.md
      - studies.md
      - sinter.md
      - tutorial.md
      - plugins.md
      - upgrading.md
  - Models and their limits:
      - protocol.md
      - protocols.md
      - networks.md
      - gates.md
      - timing.md
      - decoders.md
      - rare.md
      - performance.md
  - Reference:
      - reference/core.md
      - reference/advanced.md
      - reference/algebra.md
      - reference/sampling.md
      - reference/stages.md
      - reference/testing.md
      - reference/commands.md
      - reference/plugins.md
      - architecture.md
