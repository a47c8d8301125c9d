site_name: distmorph
site_description: Mathematical morphology for multispectral and very large images
strict: true

nav:
  - Start: index.md
  - Choosing an order: orders.md
  - Filters and measures: operators.md
  - Profiles: profiles.md
  - Notebooks and plots: notebooks.md
  - Command line: command-line.md
  - Reading images: reading.md
  - Where an image lies: georeferencing.md
  - Outputs: outputs.md
  - Workflow files: workflow-files.md
  - Clusters: clusters.md
  - From scikit-image or Orfeo: migrating.md
  - Exact semantics: semantics.md
  - The papers' experiments: experiments.md
  - Performance: performance.md
  - Architecture: architecture.md
  - API reference: api.md

exclude_docs: |
  *.py
  __pycache__/

validation:
  nav:
    omitted_files: warn
  links:
    absolute_links: warn
    anchors: warn
    unrecognized_links: warn

theme:
  name: material
  font: false
  features: [content.code.copy, navigation.footer]

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences:
      custom_fences:
        - name: mermaid
          class: mermaid
          format: !!python/name:pymdownx.superfences.fence_code_format
  - toc:
      permalink: true

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: null
            extensions: [docs/tools/docstrings.py]
            heading_level: 3
            members: false
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_labels: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false
