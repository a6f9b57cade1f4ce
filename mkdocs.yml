site_name: rqmc
site_dir: build/site
use_directory_urls: false  # So that the site can be read from a folder.
hooks: [tools/site_hooks.py]
theme:
  name: material
  font: false
  features: [navigation.sections, content.code.copy]
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
markdown_extensions:
  - pymdownx.superfences
  - toc: {permalink: true}
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [python]
          options:
            docstring_style: numpy
            docstring_section_style: list
            # Types are in the annotations, and a parameter may be described by a sibling.
            docstring_options: {warn_missing_types: false, warn_unknown_params: false}
            filters: ["!^_"]
            heading_level: 3
            inherited_members: [save, load, to_dict, to_frame, to_markdown]
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_heading: true
            show_source: false
nav:
  - Home: index.md
  - Learn:
      - tutorial.md
      - ideas.md
      - installation.md
      - moving.md
  - Use:
      - intervals.md
      - warnings.md
      - adapt.md
      - hard-problems.md
      - posterior.md
      - derivatives.md
      - quantiles.md
      - normal.md
      - sobol-indices.md
      - multilevel.md
      - jobs.md
      - points.md
      - long-runs.md
      - gpu.md
      - simulators.md
      - command-line.md
  - Look up:
      - reference.md
      - cpp.md
      - formats.md
      - changelog.md
  - Evidence and design:
      - performance.md
      - studies.md
      - architecture.md
