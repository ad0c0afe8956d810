site_name: evodisp
site_description: Simulate the evolution of dispersal, and compare the outcome with theory
strict: true
# Plain .html files, so that the site can be read from a folder with no server.
use_directory_urls: false
exclude_docs: |
  *.py
  __pycache__/

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false
  features: [content.code.copy, navigation.footer, navigation.sections]
extra_css: [style.css]

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      toc_depth: 3

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            filters: ["!^_"]
            heading_level: 3
            members_order: source
            separate_signature: true
            show_bases: false
            show_root_heading: true
            show_source: false

nav:
  - Start here:
      - Overview: index.md
      - install.md
      - tutorial.md
      - recipes.md
      - verdicts.md
      - assumptions.md
  - Going further:
      - life-cycles.md
      - spreadsheet.md
      - raster.md
      - ecology.md
      - analysis.md
      - following.md
      - noise.md
      - kin.md
      - individuals.md
      - figures.md
      - studies.md
      - speed.md
  - Reference:
      - model-file.md
      - landscapes.md
      - commands.md
      - python.md
      - api.md
      - file-format.md
      - catalog.md
      - papers.md
      - glossary.md
      - upgrading.md
  - For maintainers:
      - architecture.md
      - maintainers/numerics.md
      - maintainers/checks.md
      - maintainers/debugging.md
      - maintainers/benchmarks.md
