site_name: distmorph
site_description: Mathematical morphology for multispectral and very large images
strict: true

nav:
  - Learn:
      - Start: index.md
      - Gallery: gallery.md
      - How a pixel is picked: alpha-trimming.md
      - Choosing an order: orders.md
      - From scikit-image, GDAL or Orfeo: migrating.md
  - Recipes:
      - Denoise a colour image: denoise.md
      - Profile a large scene: large-scene.md
      - Mask clouds: masks.md
      - Make a land-cover map: land-cover.md
      - Clean a class map: class-maps.md
      - Use it with rioxarray and STAC: rioxarray-stac.md
      - Filter a 3-D stack: volumes.md
      - Run on SLURM: slurm.md
  - Operators:
      - Filters and measures: operators.md
      - Connected filters: connected.md
      - Profiles: profiles.md
  - Files:
      - Reading images: reading.md
      - Map units and georeferencing: georeferencing.md
      - Outputs: outputs.md
      - Labels and models: models.md
      - Remote and changing files: remote.md
  - Running:
      - Notebooks and plots: notebooks.md
      - Command line: command-line.md
      - Workflow files: workflow-files.md
      - Clusters: clusters.md
  - Reference:
      - API: api.md
      - Exact semantics: semantics.md
      - Upgrading from 0.1.0: upgrading.md
      - Performance: performance.md
      - The papers' experiments: experiments.md
      - Architecture: architecture.md

exclude_docs: |
  tools/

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
  features: [content.code.copy, navigation.footer, navigation.sections]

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
